// Finds the writes to captured values that the compiler cannot see, such as those through an alias or a helper.
// Encodings would not do for this: that of a handle changes as it settles.

import { types } from 'node:util';
import { Lifted } from '../coroutine/definition.ts';
import { classify } from '../values/classify.ts';
import { Refusal } from '../values/errors.ts';
import { EXTENSION } from '../values/extension.ts';
import { isObject } from '../values/primitives.ts';
import { ownProperties } from '../values/properties.ts';
import { isSharedBuffer } from '../values/shared-buffers.ts';

/** Up to this many properties and bytes, a comparison costs no more than a few calls. */
const SMALL = 64;

type Binary = ArrayBuffer | ArrayBufferView;

interface Entry {
  /** The captured local through which it was reached. */
  readonly local: string;
  readonly object: object;
  readonly contents: unknown[] | Buffer;
}

/** What the functions of a loop had captured, at one moment. */
export class Snapshot {
  /** False if something captured cannot cross workers. The loop then stays where it is, and no write can be lost. */
  isPortable = true;
  private readonly entries: Entry[] = [];
  private seen: Set<object> | undefined = undefined;
  private size = 0;

  constructor(body: unknown, combine: unknown) {
    try {
      if (body instanceof Lifted) this.addCaptured(body);
      if (combine instanceof Lifted) this.addCaptured(combine);
    } catch (problem) {
      if (!(problem instanceof Refusal)) throw problem;
      this.isPortable = false;
      this.entries.length = 0;
    }
  }

  /** Whether any copy of the captured values is as good as any other. */
  get isConstant(): boolean {
    return this.isPortable && this.entries.length === 0;
  }

  get isSmall(): boolean {
    return this.size <= SMALL;
  }

  /** The name of a local under which something has changed. */
  findChange(): string | undefined {
    for (const { local, object, contents } of this.entries) {
      const isSame = Array.isArray(contents)
        ? hasContents(object, contents)
        : contents.equals(bytesOf(object as Binary));
      if (!isSame) return local;
    }
    return undefined;
  }

  private addCaptured({ captured, names }: Lifted): void {
    for (let i = 0; i < captured.length; i++) {
      const value = captured[i];
      if (value instanceof Lifted) this.addCaptured(value);
      else if (mayChange(value)) this.addReachable(names[i], value);
    }
  }

  private addReachable(local: string, root: object): void {
    this.seen ??= new Set();
    const objects = [root];
    for (let object = objects.pop(); object !== undefined; object = objects.pop()) {
      if (this.seen.has(object)) continue;
      this.seen.add(object);
      if (types.isProxy(object)) throw new Refusal('a Proxy');
      // This refuses getters, before `contentsOf` can run one.
      if (Object.getPrototypeOf(object) === Object.prototype) ownProperties(object, Reflect.ownKeys(object), false);
      const contents = isBinary(object) ? Buffer.from(bytesOf(object)) : contentsOf(object);
      this.entries.push({ local, object, contents });
      this.size += contents.length;
      if (Array.isArray(contents)) for (const part of contents) if (mayChange(part)) objects.push(part);
    }
  }
}

/** Shared memory, tasks, handles and locks are references: every copy means the same thing. */
function mayChange(value: unknown): value is object {
  if (!isObject(value) || EXTENSION in (value as object)) return false;
  return !(ArrayBuffer.isView(value) && isSharedBuffer(value.buffer));
}

function isBinary(object: object): object is Binary {
  return ArrayBuffer.isView(object) || object instanceof ArrayBuffer;
}

function bytesOf(binary: Binary): Uint8Array {
  if (binary.byteLength === 0) return new Uint8Array(0);
  if (!ArrayBuffer.isView(binary)) return new Uint8Array(binary);
  return new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength);
}

/** All that a copy of the object would keep, one level deep. Throws a `Refusal` if it cannot be copied. */
function contentsOf(object: object): unknown[] {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Array.prototype) {
    const contents: unknown[] = Object.values(object);
    contents.push((object as unknown[]).length);
    return contents;
  }
  if (prototype === Object.prototype) {
    const contents: unknown[] = [];
    for (const key in object) contents.push(key, (object as Record<string, unknown>)[key]);
    return contents;
  }
  const { type } = classify(object, prototype, false);
  const { keys, values } = ownProperties(object, type.keys?.(object) ?? Reflect.ownKeys(object), type.isError === true);
  return [keys, values, type.head(object, () => 0), type.entries?.(object) ?? []].flat();
}

function hasContents(object: object, before: unknown[]): boolean {
  try {
    const now = contentsOf(object);
    return now.length === before.length && now.every((part, i) => Object.is(part, before[i]));
  } catch (problem) {
    if (problem instanceof Refusal) return false;
    throw problem;
  }
}
