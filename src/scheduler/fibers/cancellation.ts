import { AllOf } from '../../base/all-of.ts';
import { type Future, PENDING } from '../../base/future.ts';
import type { Post } from '../../net/post.ts';
import type { Residents } from '../joins/residents.ts';
import { CANCEL, CANCEL_SIBLINGS, FORGET_CANCELLED } from '../messages.ts';
import type { OfferPolicy } from '../stealing/offer-policy.ts';
import type { Turns } from '../turns/turns.ts';
import { Fiber, Input, Place, Trait } from './fiber.ts';
import { type Frame, Phase } from './frame.ts';
import { PromiseWait } from './promise-wait.ts';
import type { Reclaim } from './task-scope.ts';
import type { Waits } from './waits.ts';

// A cancellation goes one steal further with each broadcast. Meanwhile the workers that it has freed steal tasks that it
// has not yet reached, and offer their children, so it may never catch up. After so many broadcasts, offers stop.
const BROADCASTS_IN_A_CHASE = 8;

export function abortError(message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { name: 'AbortError', code: 'ABORT_ERR' });
}

/** Nobody knows where a fiber that is away has got to, so all workers are told, and remember it until it ends. */
export function cancelEverywhere(post: Post, handles: readonly Fiber[], reason: unknown): void {
  const ids = handles.map(({ id }) => id);
  let running = handles.length;
  post.broadcast(CANCEL, [ids, reason]);
  for (const handle of handles) handle.subscribe(() => --running === 0 && post.broadcast(FORGET_CANCELLED, ids));
}

/** Marks fibers as cancelled, on this worker and through it on others. The error is thrown when they next run. */
export class Cancellation {
  private readonly post: Post;
  private readonly waits: Waits;
  private readonly turns: Turns;
  private readonly reclaim: Reclaim;
  private readonly reasons = new Map<number, unknown>();
  /** Since `reasons` was last empty. */
  private broadcasts = 0;
  private readonly doomed: [Fiber, Frame][] = [];

  constructor(post: Post, residents: Residents, offers: OfferPolicy, waits: Waits, turns: Turns, reclaim: Reclaim) {
    this.post = post;
    this.waits = waits;
    this.turns = turns;
    this.reclaim = reclaim;
    post.on(CANCEL, ([ids, reason]) => {
      for (const id of ids) this.reasons.set(id, reason);
      if (++this.broadcasts >= BROADCASTS_IN_A_CHASE) offers.hold();
      const fibers = ids.flatMap((id) => residents.get(id) ?? []);
      this.spread(fibers, reason, new Set(fibers));
    });
    post.on(FORGET_CANCELLED, (ids) => {
      for (const id of ids) this.reasons.delete(id);
      if (this.reasons.size > 0) return;
      this.broadcasts = 0;
      offers.release();
    });
    post.on(CANCEL_SIBLINGS, () => {
      const [parent, frame] = this.doomed.pop() as [Fiber, Frame];
      if (frame.site !== Phase.ended && parent.top !== undefined) this.cancelWorkOf(parent, frame);
    });
  }

  checkArrival(fiber: Fiber): void {
    if (this.reasons.size > 0 && this.reasons.has(fiber.id)) this.spread([fiber], this.reasons.get(fiber.id));
  }

  cancel(fiber: Fiber, reason: unknown): void {
    this.spread([fiber], reason);
  }

  /** It goes by mail, since a child may be found to have failed in the middle of an offer or of a task. */
  cancelSiblingsSoon({ owner }: Fiber): void {
    if (owner?.top === undefined || owner.place !== Place.here || owner.has(Trait.cancelled)) return;
    const { post } = this;
    post.send(post.address, CANCEL_SIBLINGS, undefined);
    this.doomed.push([owner, owner.top]);
  }

  /** Cancels all that a failing frame of the fiber has started. */
  cancelWorkOf(fiber: Fiber, frame: Frame): void {
    const isPending = ({ state }: Future<unknown>): boolean => state === PENDING;
    if (!frame.children?.some(isPending) && !frame.extras?.ops.some(isPending)) return;
    const reason = fiber.extras?.cancelReason ?? abortError('The task was cancelled: its parent failed.');
    this.spread([...(frame.children ?? [])], reason);
    cancelOps(frame, reason);
  }

  /** It works from a list, since a chain of fibers may be far deeper than the native stack. */
  private spread(fibers: Fiber[], reason: unknown, announced?: Set<Fiber>): void {
    const elsewhere: Fiber[] = [];
    for (let fiber = fibers.pop(); fiber !== undefined; fiber = fibers.pop()) {
      if (fiber.state !== PENDING || fiber.has(Trait.cancelled)) continue;
      fiber.mark(Trait.cancelled);
      fiber.ensureExtras().cancelReason = reason;
      const isOnlyHere = this.reclaim(fiber);
      if (fiber.place === Place.here || fiber.place === Place.offered) this.turns.noteCancellation();
      if (!isOnlyHere && !announced?.has(fiber)) elsewhere.push(fiber);
      for (let frame = fiber.top; frame !== undefined; frame = frame.caller) {
        for (const child of frame.children ?? []) fibers.push(child);
        cancelOps(frame, reason);
      }
      if (fiber.place === Place.blocked && fiber.has(Trait.ownsInput))
        cancelAll([fiber.input as Future<unknown>], reason);
      if (fiber.has(Trait.root)) for (const task of fiber.extras?.legacy?.detached ?? []) fibers.push(task);
      if (fiber.place === Place.blocked && mayInterrupt(fiber)) this.waits.wake(fiber);
    }
    if (elsewhere.length > 0) cancelEverywhere(this.post, elsewhere, reason);
  }
}

/** The error that a cancelled fiber has yet to be thrown. Asking counts as throwing it. */
export function dueAbort(fiber: Fiber): unknown {
  if (!fiber.has(Trait.cancelled)) return undefined;
  const extras = fiber.ensureExtras();
  if (extras.cleaningUp !== undefined) return undefined;
  extras.cleaningUp = fiber.top;
  return extras.cancelReason;
}

/** Whether a cancelled fiber stops waiting at once. An op decides for itself, in `cancel`. */
export function mayInterrupt({ top, input, inputKind }: Fiber): boolean {
  if (inputKind !== Input.awaited || top?.site === Phase.promised) return false;
  return input instanceof Fiber || input instanceof AllOf || input instanceof PromiseWait;
}

export function cancelAll(ops: readonly Future<unknown>[], reason: unknown): void {
  for (const op of [...ops]) if (op.state === PENDING) op.cancel(reason);
}

function cancelOps({ extras }: Frame, reason: unknown): void {
  if (extras !== undefined) cancelAll([...extras.ops, ...extras.waits], reason);
}
