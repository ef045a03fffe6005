import type { Future } from '../../base/future.ts';
import type { Resource, Scope } from '../../thread/scope.ts';
import { type Fiber, Place, Trait } from './fiber.ts';
import { type Frame, Phase } from './frame.ts';

/** Makes sure that no copy of the fiber can run elsewhere. Gives false if one may. */
export type Reclaim = (fiber: Fiber) => boolean;

/**
 * A frame as plain code sees it. A call in its fast form has no frame yet, so its scope starts with a stand-in, and
 * is pointed at the real frame when the stack has unwound.
 */
export class TaskScope implements Scope {
  fiber: Fiber;
  frame: Frame;
  private readonly reclaim: Reclaim;

  constructor(reclaim: Reclaim, fiber: Fiber, frame: Frame) {
    this.reclaim = reclaim;
    this.fiber = fiber;
    this.frame = frame;
  }

  get call(): object {
    return this.frame;
  }

  moveTo(fiber: Fiber, frame: Frame): void {
    for (const child of this.frame.children ?? []) child.owner = fiber;
    frame.absorb(this.frame);
    this.fiber = fiber;
    this.frame = frame;
  }

  hold(resource: Resource): void {
    if (!this.isLive()) return;
    const extras = this.frame.ensureExtras();
    extras.add(extras.resources, resource);
  }

  track(op: Future<unknown>): void {
    this.addOp(op, 'ops');
  }

  trackWait(op: Future<unknown>): void {
    this.addOp(op, 'waits');
  }

  /** False for a callback that runs after its task has ended or moved. */
  isLive(): boolean {
    return this.frame.site !== Phase.ended && this.fiber.place !== Place.offered && this.reclaim(this.fiber);
  }

  private addOp(op: Future<unknown>, list: 'ops' | 'waits'): void {
    if (!this.isLive()) return;
    const extras = this.frame.ensureExtras();
    extras.add(extras[list], op);
    if (list === 'waits' && this.fiber.has(Trait.cancelled)) op.cancel(this.fiber.extras?.cancelReason);
  }
}
