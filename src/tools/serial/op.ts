import { FULFILLED, type Listener, PENDING, REJECTED, type State } from '../../base/future.ts';
import type { Op } from '../../base/op.ts';
import { type Call, MAIN_CALL } from './call.ts';
import { comeAfter, inRuntime, running, watcher } from './flow.ts';

const ignore = (): void => {};

/** A real promise, so that the engine's hooks tell who awaits it. Make and settle it only inside the runtime. */
export class SerialOp<T> extends Promise<T> implements Op<T> {
  state: State = PENDING;
  value: unknown = undefined;
  /** What a wait for it comes after, once it is settled. */
  mark: unknown = undefined;
  isObserved = false;
  /** The call whose handle it is. */
  readonly call: Call | undefined;
  /** Who fails if nothing takes its error. */
  private readonly owner: Call;
  private readonly resolvers: [(value: unknown) => void, (error: unknown) => void];
  private listeners: Listener[] | undefined = undefined;

  constructor(call?: Call) {
    let resolvers: unknown;
    super((...given) => {
      resolvers = given;
    });
    this.resolvers = resolvers as SerialOp<T>['resolvers'];
    this.call = call;
    this.owner = call?.owner ?? running;
  }

  settle(failed: boolean, value: unknown, mark?: unknown): this {
    if (this.state !== PENDING) return this;
    this.state = failed ? REJECTED : FULFILLED;
    this.value = value;
    this.mark = mark;
    const [resolve, reject] = this.resolvers;
    if (failed) {
      reject(value);
      this.chargeOwner();
    } else resolve(value);
    for (const listener of this.listeners ?? []) listener();
    this.listeners = undefined;
    return this;
  }

  subscribe(listener: Listener): void {
    if (this.state !== PENDING) listener();
    else if (this.listeners === undefined) this.listeners = [listener];
    else this.listeners.push(listener);
  }

  observe(): void {
    if (this.isObserved) return;
    this.isObserved = true;
    if (this.state === REJECTED) this.catch(ignore);
    if (this.call !== undefined) watcher.awaited?.(this.call);
  }

  *[Symbol.iterator](): Generator<unknown, T, unknown> {
    inRuntime(() => this.observe());
    if (this.state === PENDING) yield this;
    if (this.mark !== undefined) inRuntime(() => comeAfter(this.mark));
    if (this.state === REJECTED) throw this.value;
    return this.value as T;
  }

  /** The main program's errors are left to Node, as unhandled rejections. */
  private chargeOwner(): void {
    const { owner } = this;
    if (this.isObserved || owner !== MAIN_CALL) this.catch(ignore);
    if (this.isObserved || owner === MAIN_CALL) return;
    owner.failures ??= [];
    owner.failures.push(this);
  }
}

// With this, `await` takes an op as it is, and `then` gives an ordinary promise.
SerialOp.prototype.constructor = Promise;
