import { FULFILLED, type Future, PENDING, REJECTED } from '../../base/future.ts';
import { combineErrors } from '../../base/suppress.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { NO_LOCALS } from '../../coroutine/unwinding.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import type { Appraiser } from '../stealing/appraiser.ts';
import type { Moves } from '../stealing/moves.ts';
import type { Takings } from '../stealing/takings.ts';
import type { Lanes } from '../turns/lanes.ts';
import { abortError, type Cancellation, cancelAll } from './cancellation.ts';
import { isCancelReason, sweep, untakenErrors } from './children.ts';
import { type Fiber, Input, Place, Trait } from './fiber.ts';
import { type Ending, type Frame, isUnfinished, Phase } from './frame.ts';
import type { Reclaim } from './task-scope.ts';
import { addToTaskTrace } from './task-trace.ts';

/** Takes a frame from the end of its body, past whatever it left running, to its caller or its fiber's handle. */
export class Endings {
  private readonly outcomes: Outcomes;
  private readonly cancellation: Cancellation;
  private readonly moves: Moves;
  private readonly lanes: Lanes;
  private readonly appraiser: Appraiser;
  private readonly takings: Takings;
  private readonly reclaim: Reclaim;

  constructor(
    outcomes: Outcomes,
    cancellation: Cancellation,
    moves: Moves,
    lanes: Lanes,
    appraiser: Appraiser,
    takings: Takings,
    reclaim: Reclaim,
  ) {
    this.takings = takings;
    this.appraiser = appraiser;
    this.outcomes = outcomes;
    this.cancellation = cancellation;
    this.moves = moves;
    this.lanes = lanes;
    this.reclaim = reclaim;
  }

  /** The body of the fiber's top frame is over. Gives the fiber to go on with, if there is one. */
  endFrame(fiber: Fiber, frame: Frame, failed: boolean, value: unknown): Fiber | undefined {
    const hasLooseEnds = frame.children !== undefined || frame.extras !== undefined || detachedDueAt(fiber, frame);
    if (!hasLooseEnds) return this.leaveFrame(fiber, frame, failed, value);
    frame.site = Phase.ending;
    frame.locals = [failed, value, 0] satisfies Ending;
    if (failed) this.cancellation.cancelWorkOf(fiber, frame);
    const waits = frame.extras?.waits.filter(({ state }) => state === PENDING) ?? [];
    if (waits.length > 0) cancelAll(waits, abortError('The task ended without waiting for this.'));
    return this.goOnEnding(fiber, frame);
  }

  /** Waits for the next thing that the frame left running, or if there is none, leaves the frame. */
  goOnEnding(fiber: Fiber, frame: Frame): Fiber | undefined {
    const ending = frame.locals as Ending;
    const running = nextRunning(frame, ending);
    if (running !== undefined) {
      fiber.give(Input.outlasted, running);
      return fiber;
    }
    sweep(this.outcomes, fiber, frame);
    const errors = [...untakenErrors(fiber, frame, ending[0]), ...errorsOfOps(frame)];
    frame.children = undefined;
    if (errors.length > 0) {
      // Being cancelled is the least that a task can report.
      const all = ending[0] ? [ending[1], ...errors] : errors;
      const telling = fiber.has(Trait.cancelled) ? all.filter((error) => !isCancelReason(error)) : all;
      ending[1] = telling.length > 0 ? combineErrors(telling) : all[0];
      ending[0] = true;
    }
    if (!detachedDueAt(fiber, frame)) return this.leaveFrame(fiber, frame, ending[0], ending[1]);
    frame.children = fiber.ensureLegacy().detached.splice(0);
    ending[2] = 0;
    if (ending[0] || fiber.has(Trait.cancelled)) this.cancellation.cancelWorkOf(fiber, frame);
    return fiber;
  }

  private leaveFrame(fiber: Fiber, frame: Frame, failed: boolean, value: unknown): Fiber | undefined {
    const { caller, definition } = frame;
    for (const resource of frame.extras?.resources ?? []) if (!resource.closed) resource.close();
    frame.site = Phase.ended;
    frame.locals = NO_LOCALS;
    frame.extras = undefined;
    if (failed) addToTaskTrace(value, definition);
    // A frame that swallowed its cancellation leaves it due in its caller.
    if (fiber.extras?.cleaningUp === frame) fiber.extras.cleaningUp = failed ? caller : undefined;
    fiber.top = caller;
    if (caller === undefined) return this.finish(fiber, definition, failed, value);
    fiber.depth--;
    fiber.give(failed ? Input.error : Input.value, value);
    return fiber;
  }

  private finish(fiber: Fiber, definition: Definition | undefined, failed: boolean, value: unknown): Fiber | undefined {
    const { owner } = fiber;
    const sample = fiber.extras?.sample;
    if (sample !== undefined) {
      fiber.ensureExtras().sample = undefined;
      if (!failed) this.appraiser.noteEnd(fiber, sample, value);
    }
    let parkedOwner = 0;
    if (fiber.id !== 0) {
      this.outcomes.residents.remove(fiber);
      const isOnlyAwaitedHere = owner !== undefined && !fiber.has(Trait.shared) && this.reclaim(owner);
      if (!isOnlyAwaitedHere) {
        const began = this.takings.beginCopy();
        parkedOwner = this.outcomes.publish(fiber, definition?.name, failed, value);
        this.takings.noteResult(began, definition, value);
      }
    }
    const wasAwaited = owner?.place === Place.blocked;
    fiber.settle(failed ? REJECTED : FULFILLED, value);
    if (wasAwaited && owner.place !== Place.blocked) this.lanes.heir = owner;
    return parkedOwner === 0 ? undefined : this.moves.unwrap(parkedOwner);
  }
}

function detachedDueAt(fiber: Fiber, frame: Frame): boolean {
  return frame.caller === undefined && fiber.has(Trait.root) && (fiber.extras?.legacy?.detached.length ?? 0) > 0;
}

function nextRunning({ children = [], extras }: Frame, ending: Ending): Future<unknown> | undefined {
  for (; ending[2] < children.length; ending[2]++) {
    if (children[ending[2]].state === PENDING) return children[ending[2]];
  }
  if (extras === undefined) return undefined;
  return (
    extras.ops.findLast(({ state }) => state === PENDING) ?? extras.waits.findLast(({ state }) => state === PENDING)
  );
}

function errorsOfOps({ extras }: Frame): unknown[] {
  if (extras === undefined) return [];
  const failures = [...extras.ops.splice(0), ...extras.waits.splice(0)].filter(isUnfinished);
  return failures.map(({ value }) => value).filter((error) => !isCancelReason(error));
}
