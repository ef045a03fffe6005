import { FULFILLED, Future, PENDING } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { withSmallIntegers } from '../base/small-integers.ts';
import type { Definition } from '../coroutine/definition.ts';
import { isGenerator } from '../coroutine/support/results.ts';
import { beginUnwinding, type Capture, isThenable, NO_LOCALS, Stop, stack } from '../coroutine/unwinding.ts';
import { dueAbort, mayInterrupt } from './cancellation.ts';
import { sweepIfDue } from './children.ts';
import { endFrame, goOnEnding } from './ending.ts';
import { Fiber, Input, Trait } from './fiber.ts';
import { Frame, Phase } from './frame.ts';
import { MAX_DEPTH } from './limits.ts';
import { PromiseWait } from './promise-wait.ts';
import { stopRunaway } from './runaway.ts';
import { TaskScope } from './task-scope.ts';
import type { Worker } from './worker.ts';

/** Runs a fiber's top frame until it stops, and turns what was left on the native stack into frames and fibers. */
export class Execution {
  /** The fiber under whose top frame user code is running now. */
  running: Fiber | undefined = undefined;
  private readonly worker: Worker;
  /** The scope of the innermost running call, once something has asked for it. */
  private scope: TaskScope | undefined = undefined;

  constructor(worker: Worker) {
    this.worker = worker;
  }

  /** Asking starts an unwinding, which finds out which call it was. */
  scopeOfRunningCall(): TaskScope | undefined {
    if (this.running === undefined) return undefined;
    if (this.scope === undefined) {
      this.scope = new TaskScope(this.worker, this.running, new Frame(undefined, Phase.promised, NO_LOCALS));
      beginUnwinding();
    }
    return this.scope;
  }

  /** Gives the fiber to go on with, if there is one. */
  advance(fiber: Fiber): Fiber | undefined {
    if (fiber.inputKind >= Input.awaited && !this.takeAwaited(fiber)) return undefined;
    const frame = fiber.top as Frame;
    const failed = fiber.inputKind === Input.error;
    const { input } = fiber;
    const { worker } = this;
    fiber.give(Input.value, undefined);
    switch (frame.site) {
      case Phase.ending:
        return goOnEnding(worker, fiber, frame);
      case Phase.promised:
        return endFrame(worker, fiber, frame, failed, input);
      case Phase.arriving:
        // A task that cannot even start just fails. One that was under way has children that nobody would wait for.
        if (failed && frame.locals[0] === true) worker.thread.fail(input);
        if (failed) return endFrame(worker, fiber, frame, true, input);
        worker.moves.arrive(fiber, input);
        return fiber;
      case Phase.packed:
        frame.site = Phase.unpacking;
        fiber.give(Input.awaited, worker.moves.decodeFor(fiber, frame.locals[0] as Uint8Array));
        return this.advance(fiber);
      case Phase.unpacking:
        if (failed) return endFrame(worker, fiber, frame, true, input);
        frame.locals = input as unknown[];
        return this.start(fiber, frame);
      case Phase.unstarted:
        return this.start(fiber, frame);
      default:
        sweepIfDue(worker.outcomes, fiber, frame);
        return this.runUserCode(fiber, frame, failed, input);
    }
  }

  private start(fiber: Fiber, frame: Frame): Fiber | undefined {
    const { worker } = this;
    const abort = dueAbort(fiber);
    if (abort !== undefined) return endFrame(worker, fiber, frame, true, abort);
    if (fiber.depth > MAX_DEPTH) return endFrame(worker, fiber, frame, true, stopRunaway(worker, fiber, frame));
    frame.site = Phase.unstarted;
    frame.locals = withSmallIntegers(frame.locals);
    return this.runUserCode(fiber, frame, false, undefined);
  }

  /** Turns a settled wait into a value or an error. Otherwise it blocks the fiber and gives false. */
  private takeAwaited(fiber: Fiber): boolean {
    const awaited = fiber.input as Future<unknown>;
    if (awaited.state === PENDING) {
      const abort = mayInterrupt(fiber) ? dueAbort(fiber) : undefined;
      if (abort === undefined) this.worker.waits.block(fiber);
      else fiber.give(Input.error, abort);
      return abort !== undefined;
    }
    if (fiber.inputKind === Input.outlasted) fiber.give(Input.value, undefined);
    else if (awaited.state === FULFILLED) fiber.give(Input.value, awaited.value);
    else {
      awaited.observe();
      if (awaited.value === fiber.extras?.cancelReason) dueAbort(fiber);
      fiber.give(Input.error, awaited.value);
      if (awaited instanceof Fiber && awaited.owner !== fiber && awaited.id !== 0) {
        fiber.ensureLegacy().handled.push(awaited.id);
      }
    }
    return true;
  }

  private runUserCode(fiber: Fiber, frame: Frame, failed: boolean, input: unknown): Fiber | undefined {
    const definition = frame.definition as Definition;
    const { observer } = this.worker.thread;
    let result: unknown;
    let threw = false;
    this.worker.armPoll(fiber);
    this.running = fiber;
    observer?.enter(definition);
    try {
      if (frame.isAtSite) result = definition.resume?.(frame.site, frame.locals, failed, input);
      else if (frame.site === Phase.generator) result = stepGenerator(frame, failed, input);
      else if (definition.compiled) result = definition.fast(0, ...frame.locals);
      else result = startNatively(definition, frame);
    } catch (error) {
      threw = true;
      result = error;
    }
    observer?.leave();
    const { scope } = this;
    this.running = this.scope = undefined;
    stack.unwinding = false;
    if (stack.trail.length > 0) return this.rebuild(fiber, frame, scope);
    if (scope !== undefined) this.attach(scope, fiber, frame, undefined);
    if (threw || !(result instanceof Suspension)) return endFrame(this.worker, fiber, frame, threw, result);
    awaitOperand(fiber, result.operand);
    return fiber;
  }

  /** Goes through the trail from the outermost call, which is `frame`, inwards. */
  private rebuild(outermost: Fiber, outermostFrame: Frame, scope: TaskScope | undefined): Fiber {
    const { trail } = stack;
    const { backlog, pace } = this.worker;
    stack.trail = [];
    // A site that captured with nothing inside it had a callee that asked for its scope and then returned.
    if (trail[0].stop >= Stop.call) trail.unshift(returned(trail[0].value));
    pace.chargeCapture(trail.length);
    const scopeIndex = trail[0].stop === Stop.deferred ? 1 : 0;
    let fiber = outermost;
    let frame = outermostFrame;
    let queued: Fiber[] | undefined;
    for (let index = trail.length - 1; index > 0; index--) {
      const { stop, site, locals } = trail[index];
      const callee = new Frame(trail[index - 1].definition, Phase.unstarted, trail[index - 1].locals);
      frame.site = site;
      frame.locals = locals;
      frame.suspendedAt = callee.suspendedAt = pace.tick;
      if (scope !== undefined && index === scopeIndex) this.attach(scope, fiber, frame, queued);
      if (stop === Stop.call) {
        callee.caller = frame;
        fiber.top = callee;
        fiber.depth++;
      } else if (fiber.has(Trait.cancelled) && index === scopeIndex) {
        fiber.give(Input.error, dueAbort(fiber) ?? fiber.extras?.cancelReason);
        return fiber;
      } else {
        const child = fork(fiber, frame, callee, stop === Stop.spawnEscaping);
        fiber.give(Input.value, child);
        if (fiber.has(Trait.cancelled)) this.worker.cancellation.cancel(child, fiber.extras?.cancelReason);
        if (index === scopeIndex) return this.worker.divide(fiber, child);
        // What the innermost call has queued comes before the rest of its ancestors, so it must lie above them.
        if (scope !== undefined) queued ??= backlog.takeBatch();
        backlog.push(fiber);
        fiber = child;
      }
      frame = callee;
    }
    if (scope !== undefined && scopeIndex === 0) this.attach(scope, fiber, frame, queued);
    frame.suspendedAt = pace.tick;
    return this.stopInnermost(fiber, frame, trail[0]);
  }

  /** `queued` has the children that were taken out of the backlog, if they were. */
  private attach(scope: TaskScope, fiber: Fiber, frame: Frame, queued: Fiber[] | undefined): void {
    const { backlog } = this.worker;
    if (queued === undefined) backlog.endBatch();
    else for (const child of queued) backlog.push(child);
    scope.moveTo(fiber, frame);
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

/** What a native body gives while it has more to do. */
class Suspension {
  readonly operand: unknown;

  constructor(operand: unknown) {
    this.operand = operand;
  }
}

export function fork(parent: Fiber, parentFrame: Frame, frame: Frame, escapes: boolean): Fiber {
  const child = new Fiber(frame, parent.lineage, parent.depth + 1);
  child.owner = parent;
  if (escapes) child.mark(Trait.escapes);
  parentFrame.addChild(child);
  return child;
}

function returned(value: unknown): Capture {
  return { definition: undefined as never, stop: Stop.wait, site: Phase.ending, locals: NO_LOCALS, value };
}

function awaitOperand(fiber: Fiber, operand: unknown): void {
  if (operand instanceof Future) fiber.give(Input.awaited, operand);
  else if (isThenable(operand)) fiber.give(Input.awaited, new PromiseWait(operand));
  else fiber.give(Input.value, operand);
  if (fiber.top?.site === Phase.promised) return;
  const abort = dueAbort(fiber);
  if (abort !== undefined) fiber.give(Input.error, abort);
}

function delegateTo(fiber: Fiber, frame: Frame, operand: unknown): void {
  if (typeof (operand as Partial<Steps<unknown>> | undefined)?.[Symbol.iterator] !== 'function') {
    const advice = isThenable(operand) ? ' To wait for a promise, write the task as an async function.' : '';
    fiber.give(Input.error, new TypeError(`yield* in a task needs an op, a handle or a generator.${advice}`));
    return;
  }
  const helper = new Frame(frame.definition, Phase.generator, [delegating(operand as Steps<unknown>), true]);
  helper.caller = frame;
  fiber.top = helper;
  fiber.depth++;
}

function* delegating(steps: Steps<unknown>): Steps<unknown> {
  return yield* steps;
}

function startNatively(definition: Definition, frame: Frame): unknown {
  const result = definition.native?.(...frame.locals);
  if (definition.kind !== 'generator' && !isGenerator(result)) return settleOn(frame, result);
  frame.site = Phase.generator;
  frame.locals = [result];
  return stepGenerator(frame, false, undefined);
}

function stepGenerator(frame: Frame, failed: boolean, input: unknown): unknown {
  const generator = frame.locals[0] as Steps<unknown>;
  let step = failed ? generator.throw(input) : generator.next(input);
  while (!step.done && !(step.value instanceof Future)) {
    step = generator.throw(new TypeError('A task cannot use a bare yield. Wait with yield* and an op or a handle.'));
  }
  if (!step.done) return new Suspension(step.value);
  return frame.locals[1] === true ? step.value : settleOn(frame, step.value);
}

function settleOn(frame: Frame, result: unknown): unknown {
  if (!isThenable(result)) return result;
  frame.site = Phase.promised;
  frame.locals = NO_LOCALS;
  return new Suspension(result);
}
