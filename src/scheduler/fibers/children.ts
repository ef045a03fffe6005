import { FULFILLED, PENDING, REJECTED } from '../../base/future.ts';
import { suppress } from '../../base/suppress.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { TOO_DEEP } from '../limits.ts';
import { Fiber, Place, Trait } from './fiber.ts';
import type { Frame, Retired } from './frame.ts';

/** A frame with a few children is swept at every chance; with many, only when their number has doubled. */
const FEW_CHILDREN = 8;

export function fork(parent: Fiber, parentFrame: Frame, frame: Frame, escapes: boolean): Fiber {
  const child = new Fiber(frame, parent.lineage, parent.depth + 1);
  child.owner = parent;
  if (escapes) child.mark(Trait.escapes);
  parentFrame.addChild(child);
  return child;
}

export function sweepIfDue(outcomes: Outcomes, fiber: Fiber, frame: Frame): void {
  const count = frame.children?.length ?? 0;
  if (count === 0 || (count > FEW_CHILDREN && count < frame.ensureExtras().sweepAt)) return;
  sweep(outcomes, fiber, frame);
  if (count > FEW_CHILDREN) frame.ensureExtras().sweepAt = 2 * (frame.children?.length ?? 0);
}

/** Lets go of the children that have ended, but for those with an error that nothing has taken. */
export function sweep(outcomes: Outcomes, fiber: Fiber, frame: Frame): void {
  const kept: Fiber[] = [];
  const [retiring, guards]: Retired = [[], []];
  for (const child of frame.children ?? []) {
    if (child.state === PENDING && child.place === Place.away) outcomes.glanceAt(child);
    if (child.state === PENDING) {
      if (retiring.length > 0) guards.push(child);
    } else if (child.extras !== undefined) {
      inheritFrom(fiber, child);
      const { id, cell } = child.extras;
      child.extras.cell = 0;
      if (cell !== 0 && child.has(Trait.escapes)) retiring.push([id, cell]);
      else if (cell !== 0) outcomes.free(id, cell);
    }
    if (child.state === PENDING || hasUntakenError(child)) kept.push(child);
  }
  frame.children = kept.length > 0 ? kept : undefined;
  if (retiring.length > 0) frame.ensureExtras().retired.push([retiring, guards]);
  if (frame.extras?.retired.length)
    frame.extras.retired = frame.extras.retired.filter((batch) => !release(outcomes, batch));
}

/** The errors of ended children that no task has taken. Call it after a sweep. */
export function untakenErrors(fiber: Fiber, frame: Frame, failed: boolean): unknown[] {
  const handled = fiber.extras?.legacy?.handled ?? [];
  // A frame whose children were cut short must not pass for a success, unless it caught the cancellation itself.
  const knowsOfCancelling = failed || fiber.extras?.cleaningUp !== undefined;
  return (frame.children ?? [])
    .filter((child) => !handled.includes(child.id) && !(knowsOfCancelling && wasCutShort(child)))
    .map(({ value }) => value);
}

/** Detached tasks pass from each fiber to its owner, so that the root has them all when it ends. */
export function addDetached(fiber: Fiber, task: Fiber): void {
  task.owner = fiber;
  fiber.ensureLegacy().detached.push(task);
}

/** Lets go of detached tasks that ended well, each time that their number has doubled. */
export function sweepDetached(outcomes: Outcomes, fiber: Fiber): void {
  const legacy = fiber.extras?.legacy;
  const count = legacy?.detached.length ?? 0;
  if (legacy === undefined || count < FEW_CHILDREN || (count & (count - 1)) !== 0) return;
  const tasks = legacy.detached;
  legacy.detached = [];
  for (const task of tasks) {
    if (task.state === PENDING && task.place === Place.away) outcomes.glanceAt(task);
    if (task.state !== FULFILLED) legacy.detached.push(task);
    else {
      inheritFrom(fiber, task);
      if (task.cell !== 0) outcomes.free(task.id, task.cell);
    }
  }
}

function inheritFrom(fiber: Fiber, child: Fiber): void {
  const { extras } = child;
  if (extras?.legacy === undefined) return;
  for (const task of extras.legacy.detached) addDetached(fiber, task);
  for (const id of extras.legacy.handled) fiber.ensureLegacy().handled.push(id);
  extras.legacy = undefined;
}

function hasUntakenError(child: Fiber): boolean {
  if (child.state !== REJECTED || child.observed) return false;
  if (child.extras?.excusedBy === undefined) return true;
  if (!wasCutShort(child)) suppress(child.extras.excusedBy, child.value);
  child.observe();
  return false;
}

function wasCutShort(child: Fiber): boolean {
  return child.has(Trait.cancelled) && isCancelReason(child.value);
}

/** Many tasks throw one such error, or copies of it. Listing those on each other would double it at every crossing. */
export function isCancelReason(error: unknown): boolean {
  return isAbortError(error) || (error instanceof RangeError && 'code' in error && error.code === TOO_DEEP);
}

export function isAbortError(error: unknown): boolean {
  return error instanceof Error && error.name === 'AbortError';
}

function release(outcomes: Outcomes, [handles, guards]: Retired): boolean {
  if (guards.some(({ state }) => state === PENDING)) return false;
  for (const [id, cell] of handles) outcomes.free(id, cell);
  return true;
}
