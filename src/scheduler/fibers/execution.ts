import { FULFILLED } from '../../base/future.ts';
import { withSmallIntegers } from '../../base/small-integers.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { beginUnwinding, NO_LOCALS, stack } from '../../coroutine/unwinding.ts';
import { closeHeld } from '../../thread/leaf-holds.ts';
import type { Helper } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Dealer } from '../dealing/dealer.ts';
import { Guard, STOPPED } from '../force/guard.ts';
import type { Cells } from '../joins/cells.ts';
import { isForcible } from '../joins/ids.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { MAX_DEPTH } from '../limits.ts';
import type { Appraiser } from '../stealing/appraiser.ts';
import type { Backlog } from '../stealing/backlog.ts';
import type { Moves } from '../stealing/moves.ts';
import type { OfferPolicy } from '../stealing/offer-policy.ts';
import type { Takings } from '../stealing/takings.ts';
import { abortError, type Cancellation, dueAbort } from './cancellation.ts';
import { fork, sweepIfDue } from './children.ts';
import type { Endings } from './ending.ts';
import { Fiber, Input, rootIdOf, Trait } from './fiber.ts';
import { Frame, Phase } from './frame.ts';
import { Suspension, startNatively, stepGenerator } from './native-bodies.ts';
import { awaitOperand, Rebuilder } from './rebuilder.ts';
import { stopRunaway } from './runaway.ts';
import { bindStores, currentStores, enterStoresOf, storagesInUse } from './stores.ts';
import { type Reclaim, TaskScope } from './task-scope.ts';
import type { Waits } from './waits.ts';

interface Parts {
  readonly thread: Thread;
  readonly cells: Cells;
  readonly outcomes: Outcomes;
  readonly offers: OfferPolicy;
  readonly appraiser: Appraiser;
  readonly takings: Takings;
  readonly moves: Moves;
  readonly backlog: Backlog;
  readonly waits: Waits;
  readonly cancellation: Cancellation;
  readonly endings: Endings;
  /** Only where the workers of one node are all that there are. */
  readonly dealer: Dealer | undefined;
  readonly reclaim: Reclaim;
  /** Sets the depths at which the fiber that is about to run comes back. */
  armPoll(fiber: Fiber): void;
}

/** Runs a fiber's top frame until it stops. */
export class Execution {
  /** The fiber under whose top frame user code is running now. */
  running: Fiber | undefined = undefined;
  private readonly parts: Parts;
  private readonly rebuilder: Rebuilder;
  /** The scope of the innermost running call, once something has asked for it. */
  private scope: TaskScope | undefined = undefined;
  /** What a team's helper runs under. It is used again unless the helper stops. */
  private standby: Fiber | undefined = undefined;

  private guard: Guard | undefined = undefined;

  constructor(parts: Parts) {
    this.parts = parts;
    this.rebuilder = new Rebuilder(parts, (fiber, frame, action) => this.callInScope(fiber, frame, action));
  }

  get runningRootId(): number {
    return this.running === undefined ? 0 : rootIdOf(this.running);
  }

  /** Asking starts an unwinding, which finds out which call it was. */
  scopeOfRunningCall(): TaskScope | undefined {
    if (this.running === undefined) return undefined;
    if (this.scope === undefined) {
      this.scope = this.standInScope(this.running);
      beginUnwinding();
    }
    return this.scope;
  }

  /** Gives the fiber to go on with, if there is one. */
  advance(fiber: Fiber): Fiber | undefined {
    if (fiber.inputKind >= Input.awaited && !this.parts.waits.takeAwaited(fiber)) return undefined;
    const frame = fiber.top as Frame;
    const failed = fiber.inputKind === Input.error;
    const { input } = fiber;
    const { thread, outcomes, moves, endings } = this.parts;
    fiber.give(Input.value, undefined);
    switch (frame.site) {
      case Phase.ending:
        return endings.goOnEnding(fiber, frame);
      case Phase.promised:
        return endings.endFrame(fiber, frame, failed, input);
      case Phase.arriving:
        // A task that cannot even start just fails. One that was under way has children that nobody would wait for.
        if (failed && frame.locals[0] === true) thread.fail(input);
        if (failed) return endings.endFrame(fiber, frame, true, input);
        moves.arrive(fiber, input);
        return fiber;
      case Phase.packed:
        this.unpack(fiber, frame);
        return this.advance(fiber);
      case Phase.unpacking:
        if (failed) return endings.endFrame(fiber, frame, true, input);
        frame.locals = input as unknown[];
        return this.start(fiber, frame);
      case Phase.unstarted:
        return this.start(fiber, frame);
      default:
        sweepIfDue(outcomes, fiber, frame);
        return this.runUserCode(fiber, frame, failed, input);
    }
  }

  /** Runs one step of a helper. Gives a fiber to go on with only if that had to stop. */
  help(helper: Helper, mustLeave: boolean): Fiber | undefined {
    const { cells, outcomes, cancellation, armPoll } = this.parts;
    this.standby ??= new Fiber(new Frame(undefined, Phase.unstarted, NO_LOCALS), undefined, 0);
    const fiber = this.standby;
    armPoll(fiber);
    this.running = fiber;
    helper.work(mustLeave);
    const scope = this.leaveUserCode();
    if (stack.trail.length === 0) {
      if (storagesInUse.size > 0) enterStoresOf(undefined);
      return undefined;
    }
    this.standby = undefined;
    const extras = fiber.ensureExtras();
    extras.cell = helper.becomeChild();
    extras.id = cells.idOf(extras.cell);
    outcomes.residents.add(fiber);
    const next = this.rebuilder.rebuild(fiber, fiber.top as Frame, scope);
    cancellation.checkArrival(fiber);
    return next;
  }

  /** For a child that plain code has called, and that has had to stop. All that is left of it joins the caller's batch. */
  queueStopped(definition: Definition, result: unknown, depthAbove: number): Fiber {
    const { cancellation } = this.parts;
    const { scope } = this;
    const running = this.running as Fiber;
    const callersScope = this.standInScope(running);
    const frame = new Frame(definition, Phase.unstarted, NO_LOCALS);
    const child = fork(running, callersScope.frame, frame, true);
    child.depth += depthAbove;
    stack.unwinding = false;
    this.rebuilder.rebuildAside(child, frame, scope, result);
    if (running.has(Trait.cancelled)) cancellation.cancel(child, running.extras?.cancelReason);
    this.running = running;
    this.scope = callersScope;
    beginUnwinding();
    return child;
  }

  private standInScope(running: Fiber): TaskScope {
    return new TaskScope(this.parts.reclaim, running, new Frame(undefined, Phase.promised, NO_LOCALS));
  }

  private unpack(fiber: Fiber, frame: Frame): void {
    const { moves, takings } = this.parts;
    const began = takings.beginCopy();
    frame.site = Phase.unpacking;
    const args = moves.decodeFor(fiber, frame.locals[0] as Uint8Array);
    takings.noteArguments(began, frame.definition, args.state === FULFILLED ? (args.value as unknown[]) : []);
    fiber.give(Input.awaited, args);
  }

  private leaveUserCode(): TaskScope | undefined {
    const { scope } = this;
    this.parts.thread.observer?.leave();
    this.running = this.scope = undefined;
    stack.unwinding = false;
    return scope;
  }

  private start(fiber: Fiber, frame: Frame): Fiber | undefined {
    const { thread, cancellation, endings, appraiser } = this.parts;
    const abort = dueAbort(fiber);
    if (abort !== undefined) return endings.endFrame(fiber, frame, true, abort);
    if (fiber.depth > MAX_DEPTH)
      return endings.endFrame(fiber, frame, true, stopRunaway(thread.post, cancellation, fiber, frame));
    frame.site = Phase.unstarted;
    frame.locals = withSmallIntegers(frame.locals);
    appraiser.noteStart(fiber, frame);
    return this.runUserCode(fiber, frame, false, undefined);
  }

  private runUserCode(fiber: Fiber, frame: Frame, failed: boolean, input: unknown): Fiber | undefined {
    const { appraiser } = this.parts;
    const { observer, settings } = this.parts.thread;
    const rootId = rootIdOf(fiber);
    let result: unknown;
    let threw = false;
    if (storagesInUse.size > 0) enterStoresOf(frame);
    this.parts.armPoll(fiber);
    this.running = fiber;
    observer?.enter(frame.definition as Definition);
    appraiser.leaveScheduler();
    try {
      const isGuarded = isForcible(rootId) && !settings.simulated;
      result = isGuarded
        ? this.callUnderGuard(rootId, fiber, frame, failed, input)
        : this.call(fiber, frame, failed, input);
    } catch (error) {
      threw = true;
      result = error;
    }
    appraiser.enterScheduler();
    const scope = this.leaveUserCode();
    if (stack.trail.length > 0) return this.rebuilder.rebuild(fiber, frame, scope);
    if (storagesInUse.size > 0) {
      bindStores(frame, currentStores());
      enterStoresOf(undefined);
    }
    if (scope !== undefined) this.rebuilder.attach(scope, fiber, frame, undefined);
    if (threw || !(result instanceof Suspension)) return this.parts.endings.endFrame(fiber, frame, threw, result);
    awaitOperand(fiber, result.operand);
    return fiber;
  }

  private call(fiber: Fiber, frame: Frame, failed: boolean, input: unknown): unknown {
    const definition = frame.definition as Definition;
    if (frame.isAtSite) return this.resume(fiber, frame, failed, input);
    if (frame.site === Phase.generator) return stepGenerator(frame, failed, input);
    return definition.compiled ? definition.fast(0, ...frame.locals) : startNatively(definition, frame);
  }

  /** The calls on the native stack have no unfinished children, so to lose them is the same as a throw from the frame. */
  private callUnderGuard(rootId: number, fiber: Fiber, frame: Frame, failed: boolean, input: unknown): unknown {
    this.guard ??= new Guard(this.parts.thread);
    const result = this.guard.run(rootId, fiber.has(Trait.cancelled), () => this.call(fiber, frame, failed, input));
    if (result !== STOPPED) return result;
    Object.assign(stack, { trail: [], operand: undefined, beforeChild: undefined });
    closeHeld();
    throw abortError('The task was stopped by force.');
  }

  /** Only a resumed frame can have unfinished children, so only it may deal. A card carries no stores, and has no guard. */
  private resume(fiber: Fiber, { definition, site, locals }: Frame, failed: boolean, input: unknown): unknown {
    const dealer = storagesInUse.size > 0 || isForcible(rootIdOf(fiber)) ? undefined : this.parts.dealer;
    stack.dealer = dealer;
    if (dealer !== undefined) dealer.parent = fiber;
    try {
      return definition?.resume?.(site, locals, failed, input);
    } finally {
      dealer?.end();
      dealer?.gather();
    }
  }

  /** For a capture that has children to start or adopt, which could not be done while its callee was on the stack. */
  private callInScope(fiber: Fiber, frame: Frame, action: () => void): void {
    const { backlog, reclaim } = this.parts;
    this.running = fiber;
    this.scope = new TaskScope(reclaim, fiber, frame);
    action();
    this.running = this.scope = undefined;
    backlog.endReversedBatch();
  }
}
