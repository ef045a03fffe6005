// How a loop reaches other workers: it is encoded once, and each worker decodes it at most once at a time.
import { ownCopyOf, putBytes } from '../base/bytes.ts';
import { drive } from '../base/drive.ts';
import { FULFILLED, Future, fulfilled, PENDING } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import type { Definition } from '../coroutine/definition.ts';
import { nodeBoundIn } from '../frozen/deposits.ts';
import { serviceOf } from '../net/address.ts';
import { KINDS, type Kind } from '../net/post.ts';
import type { Pointer } from '../shared/heap.ts';
import { receive } from '../thread/receive.ts';
import type { Resource, Scope } from '../thread/scope.ts';
import { currentThreadIfAny, type Thread, threadSlot } from '../thread/thread.ts';
import { DEFAULT_LIMIT, tryEncodeList } from '../values/codec.ts';
import type { Underway } from './bounds.ts';
import { collectorsSlot } from './collectors.ts';
import { History } from './history.ts';
import { newId } from './ids.ts';
import type { Stock } from './items.ts';
import { Bound, type Loop } from './loop.ts';
import { SMALL, Snapshot } from './snapshot.ts';
import type { Worth } from './worth.ts';

/** A worker keeps a copy this large for a while after its last piece, since it may well steal another. */
const KEPT_FROM_BYTES = 16 * 1024;
const KEPT_MILLISECONDS = 200;

/** Where the encoding of a loop lies. An ancestor of every piece that has the locator keeps it there. */
export type Locator = [id: number, node: number, pointer: Pointer, length: number];

/** A loop as one worker has it. */
export class Copy {
  readonly loop: Loop;
  /** False where the loop has come from another thread, to which its results must go. */
  readonly hasCallersValues: boolean;
  snapshot: Snapshot;
  /** The pieces that are under way on this copy. */
  pieces = 0;
  /** Absent until one of its leaves has stopped. */
  underway: Underway | undefined = undefined;
  /** False once it is known that the loop cannot leave this worker. */
  mayTravel: boolean;
  /** Only where the loop began as one piece. */
  worth: Worth | undefined = undefined;
  /** These two are for a map. */
  collector: number | undefined = undefined;
  stock: Stock | undefined = undefined;

  /** Whether small values are compared after every leaf. */
  readonly isStrict = currentThreadIfAny()?.settings.chaos !== undefined;

  /** A write to the caller's own values is not lost, so more than `mostGuarded` are not guarded until a copy of them is made. */
  constructor(loop: Loop, hasCallersValues = false, mostGuarded = SMALL) {
    this.loop = loop;
    this.hasCallersValues = hasCallersValues;
    this.snapshot = new Snapshot(loop.body, loop.combine, hasCallersValues && !this.isStrict ? mostGuarded : undefined);
    this.mayTravel = this.snapshot.isPortable;
  }

  guardAll(): void {
    if (this.snapshot.isTaken) return;
    this.snapshot = new Snapshot(this.loop.body, this.loop.combine);
    this.mayTravel &&= this.snapshot.isPortable;
  }

  /** Compares small values after the first leaf, the second, the fourth and so on, so that guarding is a small share of any loop. */
  checkAfter(leaves: number): void {
    if (this.snapshot.isSmall && ((leaves & (leaves - 1)) === 0 || this.isStrict)) this.checkUnchanged();
  }

  checkUnchanged(): void {
    const local = this.snapshot.findChange();
    if (local === undefined) return;
    throw new TypeError(
      `The captured local '${local}' was changed while ${this.loop.caller} ran. Captured values travel by value, so ` +
        'a write on another worker would be lost. Write into a shared array from alloc, or return the results ' +
        'with parallelReduce or parallelMap.',
    );
  }
}

/** A copy that came from elsewhere. It is the scope of its views, since it outlives the piece that asked first. */
class Entry implements Scope {
  copy: Future<Copy> | undefined = undefined;
  readonly views: Resource[] = [];
  holders = 0;

  hold(view: Resource): void {
    this.views.push(view);
  }

  /** No piece may cancel what others wait for. Errors reach them all through `copy`. */
  track(): void {}

  trackWait(): void {}
}

/** One piece's wait for a copy. Cancelling it leaves the others that wait for the same copy alone. */
class CopyWait extends Future<Copy> {
  constructor(copy: Future<Copy>) {
    super();
    copy.subscribe(() => this.settle(copy.state, copy.value));
  }

  override cancel(reason: unknown): void {
    this.reject(reason);
  }

  override describe(): string {
    return 'the values and views that its loop captured';
  }
}

const FETCH: Kind<[pointer: Pointer, length: number], undefined> = { id: KINDS.loops, name: 'loops.fetch' };

export function serveEncodings({ post, memory }: Thread): void {
  post.serve(FETCH, ([pointer, length]) => ({
    answer: undefined,
    payload: ownCopyOf(memory.heap.bytes.subarray(pointer, pointer + length)),
  }));
}

export const copiesSlot = threadSlot<Copies>();

/** The loops that a worker has, by id. All that a method keeps is let go when the running task ends. */
export class Copies {
  private readonly histories = new Map<Definition, History>();
  private readonly thread: Thread;
  private readonly entries = new Map<number, Entry>();
  /** The loops that began here. Each is an ancestor of all its pieces, which therefore need not hold it. */
  private readonly originals = new Map<number, Future<Copy>>();

  constructor(thread: Thread) {
    this.thread = thread;
  }

  historyOf(body: Definition): History {
    const history = this.histories.get(body) ?? new History();
    this.histories.set(body, history);
    return history;
  }

  /** Gives undefined if the loop cannot travel. With `collects`, the running task is to take the results. */
  publish(copy: Copy, collects = false): Locator | undefined {
    if (collects) copy.collector = this.openCollector();
    const { caller, lo, hi, grain, body, gather, combine } = copy.loop;
    const sentBody = body instanceof Bound ? [body.definition, body.shared, body.places] : body;
    const fields = [caller, lo, hi, grain, sentBody, gather, combine, copy.collector];
    const bytes = copy.mayTravel ? tryEncodeList(fields, 'frame', DEFAULT_LIMIT) : undefined;
    const id = newId(this.thread);
    const locator = bytes && this.store(id, bytes);
    if (locator === undefined) copy.mayTravel = false;
    else {
      copy.guardAll();
      this.originals.set(id, fulfilled(copy));
      this.atEnd(() => this.originals.delete(id));
    }
    return locator;
  }

  /** Puts an encoding where the workers of this node can read it. Gives undefined if there is no room. */
  store(id: number, bytes: Uint8Array): Locator | undefined {
    const { heap } = this.thread.memory;
    const pointer = heap.tryToAllocate(bytes.length);
    if (pointer === 0) return undefined;
    putBytes(bytes, heap.bytes, pointer);
    this.atEnd(() => heap.free(pointer));
    return [id, this.thread.settings.node, pointer, bytes.length];
  }

  /** Only for a locator of this node. */
  encodingOf([, , pointer, length]: Locator): Uint8Array {
    return this.thread.memory.heap.bytes.subarray(pointer, pointer + length);
  }

  /** Whether the loop holds something that keeps its pieces on this node, though there are others. */
  isNodeBound(locator: Locator): boolean {
    const { node, nodes } = this.thread.settings;
    return nodes > 1 && locator[1] === node && nodeBoundIn(this.encodingOf(locator)) !== undefined;
  }

  open(locator: Locator): Future<Copy> {
    const [id, , , length] = locator;
    const original = this.originals.get(id);
    if (original !== undefined) return original;
    const entry = this.entries.get(id) ?? new Entry();
    this.entries.set(id, entry);
    entry.holders++;
    this.atEnd(() => {
      if (--entry.holders > 0) return;
      for (const view of entry.views) if (!view.closed) view.close();
      const isKept = length >= KEPT_FROM_BYTES && entry.views.length === 0 && entry.copy?.state === FULFILLED;
      if (isKept) this.thread.clock.after(KEPT_MILLISECONDS, () => entry.holders === 0 && this.forget(id, entry));
      else this.forget(id, entry);
    });
    entry.copy ??= drive(this.decode(locator, entry));
    if (entry.copy.state !== PENDING) return entry.copy;
    const wait = new CopyWait(entry.copy);
    this.thread.scope().trackWait(wait);
    return wait;
  }

  private forget(id: number, entry: Entry): void {
    if (this.entries.get(id) === entry) this.entries.delete(id);
  }

  private *decode(locator: Locator, entry: Entry): Steps<Copy> {
    const { thread } = this;
    const [, node, pointer, length] = locator;
    const bytes =
      node === thread.settings.node
        ? this.encodingOf(locator)
        : (yield* thread.post.request(serviceOf(node), FETCH, [pointer, length])).payload;
    if (entry.holders === 0) throw new Error('The loop ended while its values were being fetched.');
    const [caller, lo, hi, grain, sentBody, gather, combine, collector] = yield* receive<never[]>(
      thread,
      bytes,
      () => entry,
    );
    const body = Array.isArray(sentBody) ? new Bound(...(sentBody as ConstructorParameters<typeof Bound>)) : sentBody;
    const copy = new Copy({ caller, lo, hi, grain, body, gather, combine });
    copy.collector = collector;
    return copy;
  }

  private openCollector(): number {
    const collectors = collectorsSlot.get(this.thread);
    const collector = collectors.open();
    this.atEnd(() => collectors.close(collector));
    return collector;
  }

  private atEnd(close: () => void): void {
    this.thread.scope().hold({ closed: false, close });
  }
}
