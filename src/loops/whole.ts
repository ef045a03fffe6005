import type { Future } from '../base/future.ts';
import { stack } from '../coroutine/unwinding.ts';
import { startTiedTask } from '../thread/tasks.ts';
import { currentThread, type Thread } from '../thread/thread.ts';
import { type Bounds, limitsCalls } from './bounds.ts';
import { Copy, copiesSlot } from './copies.ts';
import { loopTask } from './forms.ts';
import type { History } from './history.ts';
import type { Given, Stock } from './items.ts';
import { definitionOfBody, type Loop } from './loop.ts';
import { Piece } from './piece.ts';
import { leaderSlot } from './team/leader.ts';
import { type Conclude, walk } from './walk.ts';

export const WHOLE = loopTask('loops.whole', { begin: runWhole });

/** Starts a whole loop as a child of the running task. */
export function startWhole(
  copy: Copy,
  given: Given | undefined,
  conclude?: Conclude,
  bounds?: Bounds,
): Future<unknown> {
  return startTiedTask(WHOLE, [copy, given, conclude, false, bounds]);
}

/** A fast form: runs a whole loop with a team if one can be formed, and otherwise as a piece. */
export function runWhole(
  depth: number,
  copy: Copy,
  given: Given | undefined,
  conclude?: Conclude,
  isGrainFree = false,
  bounds?: Bounds,
): unknown {
  const thread = currentThread();
  const { loop } = copy;
  const caller = thread.observer?.relabel(definitionOfBody(loop));
  const isLight = given === undefined && copy.snapshot.isSmall;
  // The runs of a recursion are no precedent for each other.
  const mayTeamUp = bounds === undefined && (isLight || !historyOf(thread, loop).runsInsideItself);
  const leader = mayTeamUp ? leaderSlot.get(thread) : undefined;
  const precedent = isLight ? undefined : leader?.precedentOf(definitionOfBody(loop));
  const end = precedent?.noting(copy, given !== undefined, conclude) ?? conclude;
  const team = leader?.form(copy, given, precedent, isGrainFree, depth);
  const result = team === undefined ? walk(wholePiece(copy, given, bounds), end, depth, false) : team.run(depth, end);
  if (caller !== undefined && depth > 0 && !stack.unwinding) thread.observer?.relabel(caller);
  return result;
}

/** Call it once for each run. */
export function isFrequent(loop: Loop): boolean {
  const thread = currentThread();
  const { settings, observer, clock } = thread;
  if (settings.chaos !== undefined || observer !== undefined) return false;
  return historyOf(thread, loop).frequency.noteRun(clock);
}

function historyOf(thread: Thread, loop: Loop): History {
  return copiesSlot.get(thread).historyOf(definitionOfBody(loop));
}

/** The same fast form for a frequent loop, which is neither guarded nor judged unless it is asked to split. */
export function runFrequent(depth: number, loop: Loop, given: Given | undefined, conclude?: Conclude): unknown {
  const piece = unjudgedPiece(new Copy(loop, true, 0), given, undefined);
  return walk(piece, conclude, depth, false);
}

export function wholePiece(copy: Copy, given: Given | undefined, bounds: Bounds | undefined): Piece {
  const piece = unjudgedPiece(copy, given, bounds);
  piece.judge(limitsCalls(bounds));
  return piece;
}

function unjudgedPiece(copy: Copy, given: Given | undefined, bounds: Bounds | undefined): Piece {
  const piece = new Piece(copy, undefined, copy.loop.lo, copy.loop.hi, given).bound(bounds);
  piece.isWhole = piece.isUnjudged = true;
  if (typeof given === 'object' && copy.hasCallersValues) (copy.stock as Stock).originals = given;
  return piece;
}
