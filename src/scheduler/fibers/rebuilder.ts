import { Future } from '../../base/future.ts';
import { type Capture, isThenable, NO_LOCALS, type Siblings, Stop, stack } from '../../coroutine/unwinding.ts';
import type { Appraiser } from '../stealing/appraiser.ts';
import type { Backlog } from '../stealing/backlog.ts';
import type { OfferPolicy } from '../stealing/offer-policy.ts';
import { type Cancellation, dueAbort } from './cancellation.ts';
import { fork } from './children.ts';
import { type Fiber, Input, Trait } from './fiber.ts';
import { Frame, Phase } from './frame.ts';
import { delegateTo } from './native-bodies.ts';
import { PromiseWait } from './promise-wait.ts';
import { bindStores, currentStores, enterStoresOf, type Stores, storagesInUse } from './stores.ts';
import type { TaskScope } from './task-scope.ts';
import type { Waits } from './waits.ts';

interface Parts {
  readonly offers: OfferPolicy;
  readonly appraiser: Appraiser;
  readonly backlog: Backlog;
  readonly waits: Waits;
  readonly cancellation: Cancellation;
}

type CallInScope = (fiber: Fiber, frame: Frame, action: () => void) => void;

/** Turns the trail that an unwinding has left into frames and fibers. */
export class Rebuilder {
  private readonly parts: Parts;
  private readonly callInScope: CallInScope;

  constructor(parts: Parts, callInScope: CallInScope) {
    this.parts = parts;
    this.callInScope = callInScope;
  }

  /** Gives the fiber to go on with. */
  rebuild(fiber: Fiber, frame: Frame, scope: TaskScope | undefined): Fiber {
    if (storagesInUse.size === 0) return this.makeFrames(fiber, frame, scope, undefined);
    const next = this.makeFrames(fiber, frame, scope, currentStores());
    enterStoresOf(undefined);
    return next;
  }

  /** The same for a child whose caller goes on. It may have given `result` already. */
  rebuildAside(child: Fiber, frame: Frame, scope: TaskScope | undefined, result: unknown): void {
    if (stack.trail.length === 0) stack.trail.push(returned(result));
    this.parts.backlog.queueStack(() => this.putAside(this.rebuild(child, frame, scope)));
  }

  /** One that must wait blocks at once. In the backlog it would not be woken. */
  private putAside(fiber: Fiber): void {
    const { waits, backlog } = this.parts;
    if (fiber.inputKind < Input.awaited || waits.takeAwaited(fiber)) backlog.push(fiber);
  }

  /** Goes through the trail from the outermost call, which is `frame`, inwards. */
  private makeFrames(
    outermost: Fiber,
    outermostFrame: Frame,
    scope: TaskScope | undefined,
    stores: Stores | undefined,
  ): Fiber {
    const { trail } = stack;
    const { backlog, offers, cancellation, appraiser } = this.parts;
    stack.trail = [];
    // A site that captured with nothing inside it had a callee that asked for its scope and then returned.
    if (trail[0].stop >= Stop.call) trail.unshift(returned(resultOfCallee(trail[0])));
    offers.chargeCapture(trail.length);
    const scopeIndex = trail[0].stop === Stop.deferred ? 1 : 0;
    let fiber = outermost;
    let frame = outermostFrame;
    let queued: Fiber[] | undefined;
    frame.definition = trail[trail.length - 1].definition ?? frame.definition;
    if (stores !== undefined) bindStores(frame, stores);
    for (let index = trail.length - 1; index > 0; index--) {
      const { stop, site, locals, value, onFrame } = trail[index];
      const callee = new Frame(trail[index - 1].definition, Phase.unstarted, trail[index - 1].locals);
      if (stores !== undefined) bindStores(callee, stores);
      frame.site = site;
      frame.locals = locals;
      frame.suspendedAt = callee.suspendedAt = offers.tick;
      if (scope !== undefined && index === scopeIndex) this.attach(scope, fiber, frame, queued);
      if (onFrame !== undefined) {
        if (scope !== undefined) queued ??= backlog.takeBatch();
        this.callInScope(fiber, frame, onFrame);
      }
      if (stop === Stop.call) {
        callee.caller = frame;
        fiber.top = callee;
        fiber.depth++;
      } else if (fiber.has(Trait.cancelled) && index === scopeIndex) {
        fiber.give(Input.error, dueAbort(fiber) ?? fiber.extras?.cancelReason);
        return fiber;
      } else {
        const child = fork(fiber, frame, callee, stop !== Stop.spawn);
        fiber.give(Input.value, child);
        if (fiber.has(Trait.cancelled)) cancellation.cancel(child, fiber.extras?.cancelReason);
        appraiser.noteChild(child, fiber);
        if (index === scopeIndex) return backlog.divide(fiber, child);
        // What the innermost call has queued comes before the rest of its ancestors, so it must lie above them.
        if (scope !== undefined) queued ??= backlog.takeBatch();
        if (stop === Stop.oneOfAll) this.awaitAll(fiber, frame, child, value as Siblings);
        else backlog.push(fiber);
        fiber = child;
      }
      frame = callee;
    }
    if (scope !== undefined && scopeIndex === 0) this.attach(scope, fiber, frame, queued);
    if (trail[0].onFrame !== undefined) this.callInScope(fiber, frame, trail[0].onFrame);
    frame.suspendedAt = offers.tick;
    return this.stopInnermost(fiber, frame, trail[0]);
  }

  /** The parent waits from now on, so that it hears of any child's error however long this one runs. */
  private awaitAll(parent: Fiber, frame: Frame, child: Fiber, siblings: Siblings): void {
    this.callInScope(parent, frame, () => awaitOperand(parent, siblings.queueAfter(child)));
    this.putAside(parent);
  }

  /** `queued` has the children that were taken out of the backlog, if they were. */
  attach(scope: TaskScope, fiber: Fiber, frame: Frame, queued: Fiber[] | undefined): void {
    this.parts.backlog.endBatchOf(fiber, frame.children !== undefined, queued);
    scope.moveTo(fiber, frame);
    const child = frame.children?.at(-1);
    if (child?.isUnstarted) this.parts.appraiser.noteChild(child, fiber);
  }

  private stopInnermost(fiber: Fiber, frame: Frame, { definition, stop, site, locals, value }: Capture): Fiber {
    if (stop === Stop.deferred) return fiber;
    if (stop === Stop.threw || definition === undefined) {
      frame.site = Phase.promised;
      fiber.give(stop === Stop.threw ? Input.error : Input.value, value);
      return fiber;
    }
    frame.site = site;
    frame.locals = locals;
    if (stop === Stop.wait) awaitOperand(fiber, value);
    else delegateTo(fiber, frame, value);
    return fiber;
  }
}

function resultOfCallee({ stop, value }: Capture): unknown {
  return stop === Stop.oneOfAll ? (value as Siblings).result : value;
}

function returned(value: unknown): Capture {
  return {
    definition: undefined as never,
    stop: Stop.wait,
    site: Phase.ending,
    locals: NO_LOCALS,
    value,
    onFrame: undefined,
  };
}

export function awaitOperand(fiber: Fiber, operand: unknown): void {
  if (operand instanceof Future) fiber.give(Input.awaited, operand);
  else if (isThenable(operand)) fiber.give(Input.awaited, new PromiseWait(operand));
  else fiber.give(Input.value, operand);
  if (fiber.top?.site === Phase.promised) return;
  const abort = dueAbort(fiber);
  if (abort !== undefined) fiber.give(Input.error, abort);
}
