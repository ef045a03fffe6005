import { FULFILLED, Future, fulfilled, PENDING, rejected } from '../base/future.ts';
import { mapped } from '../dsm/futures.ts';
import { type Tether, tethersSlot } from '../frozen/tethers.ts';
import type { Kind } from '../net/post.ts';
import { cancellationOfRunningTask } from '../thread/tasks.ts';
import { currentThread, currentThreadIfAny } from '../thread/thread.ts';
import { EXTENSION, registerExtension } from '../values/extension.ts';
import { PAUSE } from './messages.ts';
import { homeOf, type Station, serialOf, stations } from './station.ts';

/** The collector reports only in a turn of the event loop, so a task that makes this many without a stop is given one. */
const MADE_BETWEEN_PAUSES = 1024;

/** A wait for an object that may never end. */
export class OpenWait<T> extends Future<T> {
  protected readonly object: Reference;

  constructor(object: Reference) {
    super();
    this.object = object;
  }
}

/** Whoever starts it says how to withdraw from it. */
export class Wait<T> extends OpenWait<T> {
  isCancelled = false;
  private reason: unknown = undefined;
  private readonly verb: string;
  private readonly withdraw: () => void;

  constructor(verb: string, object: Reference, withdraw: () => void) {
    super(object);
    this.verb = verb;
    this.withdraw = withdraw;
  }

  override cancel(reason: unknown): void {
    if (this.isCancelled || this.state !== PENDING) return;
    this.isCancelled = true;
    this.reason = reason;
    this.withdraw();
  }

  /** Ends a cancelled wait, once it is certain to hold nothing. */
  abandon(): void {
    this.reject(this.reason);
  }

  override describe(): string {
    return `${this.verb} ${this.object.name}`;
  }
}

/** A wait that carries a value. Withdrawing it would lose that, so its task does not end before it does. */
export class Delivery extends Wait<void> {}

/** What a mutex, channel or barrier is to the user. It holds no state, so a copy is as good as the original. */
export abstract class Reference {
  readonly epoch: number;
  readonly id: number;
  /** A channel's capacity or a barrier's parties. */
  readonly size: number;

  readonly #tether: Tether | undefined;

  constructor(epoch: number, id: number, size: number, tether?: Tether) {
    this.#tether = tether;
    this.epoch = epoch;
    this.id = id;
    this.size = size;
  }

  abstract get kind(): 'mutex' | 'channel' | 'barrier';

  static tetherOf(reference: Reference): Tether | undefined {
    return reference.#tether;
  }

  get name(): string {
    return `${this.kind} ${serialOf(this.id)} of node ${homeOf(this.id)}`;
  }

  /** For an operation that waits or takes something. A cancelled task does not begin it. */
  protected attempt<T>(operation: (station: Station) => Future<T>): Future<T> {
    return this.perform(operation, cancellationOfRunningTask());
  }

  protected perform<T>(operation: (station: Station) => Future<T>, cancellation?: unknown): Future<T> {
    const thread = currentThread();
    let op: Future<T>;
    try {
      if (cancellation !== undefined) throw cancellation;
      if (this.epoch !== thread.settings.epoch) throw this.outdated();
      op = operation(stations.get(thread));
    } catch (error) {
      op = rejected(error);
    }
    if (op instanceof OpenWait && !(op instanceof Delivery)) thread.scope().trackWait(op);
    else if (op.state !== FULFILLED) thread.scope().track(op);
    // The object must not be forgotten before its home has answered.
    if (op.state === PENDING && !(op instanceof OpenWait)) op.subscribe(() => this.#tether);
    return op as Future<T>;
  }

  private outdated(): Error {
    const { kind } = this;
    return new Error(`This ${kind} belongs to a runtime that has shut down or failed. Make a new one with ${kind}().`);
  }
}

type ReferenceClass<R> = (new (epoch: number, id: number, size: number, tether?: Tether) => R) & { prototype: R };

export function makePortable<R extends Reference>(type: ReferenceClass<R>, tag: number): void {
  const extension = registerExtension<R, Pick<R, 'epoch' | 'id' | 'size'> & { need: number }>({
    tag,
    pack(reference, packing) {
      const { epoch, id, size } = reference;
      const tether = epoch === currentThreadIfAny()?.settings.epoch ? Reference.tetherOf(reference) : undefined;
      return { epoch, id, size, need: tether?.pack(packing) ?? -1 };
    },
    unpack: ({ epoch, id, size, need }, { provided }) =>
      new type(epoch, id, size, provided[need] as Tether | undefined),
  });
  Object.defineProperty(type.prototype, EXTENSION, { value: extension });
}

/** Takes no shared memory. With `forget`, the home gets that message and the id once nothing can reach the object. */
export function create<R>(type: ReferenceClass<R>, size: number, forget?: Kind<[id: number, size: number]>): Future<R> {
  const thread = currentThread();
  const { post, settings } = thread;
  const station = stations.get(thread);
  const id = station.newId();
  const tether = forget && tethersSlot.get(thread).create([settings.node, forget.id, id, size]);
  const reference = new type(settings.epoch, id, size, tether);
  if (tether === undefined || settings.simulated || ++station.tethered % MADE_BETWEEN_PAUSES !== 0)
    return fulfilled(reference);
  const op = mapped(post.request(post.address, PAUSE, undefined), () => reference);
  thread.scope().track(op);
  return op;
}

export function refuse(error: Error): Future<never> {
  const op = rejected(error);
  currentThread().scope().track(op);
  return op;
}
