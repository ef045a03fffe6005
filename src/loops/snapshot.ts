// Finds the writes to captured values that the compiler cannot see, such as those through an alias or a helper.
// Encodings would not do for this: that of a handle changes as it settles.
import { Lifted } from '../coroutine/definition.ts';
import { type Contents, contentsOf, hasContents, leastSizeOf } from '../values/contents.ts';
import { Refusal } from '../values/errors.ts';
import { isReference, nativeMembershipOf } from '../values/families.ts';
import { isObject } from '../values/primitives.ts';
import { isSharedBuffer } from '../values/shared-buffers.ts';

/** Up to this many properties and bytes, a comparison costs no more than a few calls. */
export const SMALL = 64;

interface Entry {
  /** The captured local through which it was reached. */
  readonly local: string;
  readonly object: object;
  readonly contents: Contents;
}

/** What the functions of a loop had captured, at one moment. */
export class Snapshot {
  /** False if something captured cannot cross workers. The loop then stays where it is, and no write can be lost. */
  isPortable = true;
  /** False if there was more than it might take. It then has nothing, and knows nothing. */
  isTaken = true;
  private readonly entries: Entry[] = [];
  private readonly mostSize: number;
  private seen: Set<object> | undefined = undefined;
  private size = 0;

  constructor(body: unknown, combine: unknown, mostSize = Number.POSITIVE_INFINITY) {
    this.mostSize = mostSize;
    try {
      if (body instanceof Lifted) this.addCaptured(body);
      if (combine instanceof Lifted) this.addCaptured(combine);
    } catch (problem) {
      if (!(problem instanceof Refusal)) throw problem;
      this.isPortable = false;
    }
    this.seen = undefined;
    if (!this.isPortable || !this.isTaken) this.entries.length = 0;
  }

  /** Whether any copy of the captured values is as good as any other. */
  get isConstant(): boolean {
    return this.isPortable && this.isTaken && this.entries.length === 0;
  }

  get isSmall(): boolean {
    return this.size <= SMALL;
  }

  /** The name of a local under which something has changed. */
  findChange(): string | undefined {
    for (const { local, object, contents } of this.entries) if (!hasContents(object, contents)) return local;
    return undefined;
  }

  private addCaptured({ captured, names }: Lifted): void {
    for (let i = 0; i < captured.length && this.isTaken; i++) {
      const value = captured[i];
      if (value instanceof Lifted) this.addCaptured(value);
      else if (mayChange(value)) this.addReachable(names[i], value);
    }
  }

  private addReachable(local: string, root: object): void {
    this.seen ??= new Set();
    const objects = [root];
    const models: object[] = [];
    for (let object = objects.pop(); object !== undefined; object = objects.pop()) {
      if (this.seen.has(object)) continue;
      this.seen.add(object);
      if (this.mostSize < Number.POSITIVE_INFINITY && this.size + leastSizeOf(object) > this.mostSize) {
        this.isTaken = false;
        this.size = Number.POSITIVE_INFINITY;
        return;
      }
      const contents = contentsOrNone(object, models);
      if (contents === undefined) continue;
      this.entries.push({ local, object, contents });
      this.size += contents.length;
      if (Array.isArray(contents)) for (const part of contents) if (mayChange(part)) objects.push(part);
    }
  }
}

/** A view of shared memory is a reference too. */
export function mayChange(value: unknown): value is object {
  if (!isObject(value) || isReference(value)) return false;
  return !(ArrayBuffer.isView(value) && isSharedBuffer(value.buffer));
}

/** So are a key, a Blob and the like. */
function contentsOrNone(object: object, models: object[]): Contents | undefined {
  try {
    return contentsOf(object, models);
  } catch (problem) {
    if (problem instanceof Refusal && nativeMembershipOf(object) !== undefined) return undefined;
    throw problem;
  }
}
