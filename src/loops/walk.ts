// The task that runs a piece, with hand-written fast and resumable forms. See README.md.
import { FULFILLED, type Future } from '../base/future.ts';
import type { AnyFunction, Definition } from '../coroutine/definition.ts';
import {
  beginUnwinding,
  CALL_LIMIT,
  captureCall,
  captureSpawn,
  captureWait,
  poll,
  SPAWN_LIMIT,
  stack,
  TRIPPED,
  threw,
  wait,
} from '../coroutine/unwinding.ts';
import { internalTask } from '../modules/registry.ts';
import { type Placement, startTask, startTiedTask, wantsWork } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { itemsOf, OwnList } from '../values/own-list.ts';
import { type Copy, copiesSlot, type Ticket } from './copies.ts';
import { definitionOfBody } from './loop.ts';
import { whenPagesArrive } from './pacing.ts';
import { Piece } from './piece.ts';
import { timingOf } from './timing.ts';

/** Turns the parts of the whole loop's tally into its result. */
export type Conclude = (parts: unknown[]) => unknown;

const Site = { opened: 0, restarted: 1, yielded: 2, paced: 3, leaf: 4, joined: 5 } as const;

const name = 'loop';
const tied = 'it holds the state of a loop';

/** Starts a whole loop as a child of the running task. */
export function startWalk(copy: Copy, items: unknown[] | undefined, conclude?: Conclude): Future<unknown> {
  const piece = new Piece(copy, undefined, copy.loop.lo, copy.loop.hi, items);
  piece.timing = timingOf(currentThread(), definitionOfBody(copy.loop));
  return startTiedTask(WHOLE, [piece, conclude]);
}

/** The arguments are all primitive but for the items, which makes them cheap to offer. */
export function startPiece(
  [id, node, pointer, length]: Ticket,
  lo: number,
  hi: number,
  items?: readonly unknown[],
  placement?: Placement,
): Future<unknown> {
  return startTask(PIECE, [id, node, pointer, length, lo, hi, items && new OwnList(items)], placement);
}

const WHOLE = walker('loops.whole', (piece: Piece, conclude?: Conclude) => walk(piece, conclude, false));

const PIECE = walker('loops.piece', (id, node, pointer, length, lo: number, hi: number, list?: OwnList) => {
  const ticket: Ticket = [id, node, pointer, length];
  const items = list && itemsOf(list);
  const copy = copiesSlot.get(currentThread()).open(ticket);
  if (copy.state !== FULFILLED) return suspend(Site.opened, [ticket, lo, hi, items], copy);
  const piece = new Piece(copy.take(), ticket, lo, hi, items);
  return stack.unwinding ? offerAndYield(piece, toOwnList) : walk(piece, toOwnList, false);
});

/** A piece's parts never reach the user as they are. */
const toOwnList: Conclude = (parts) => parts && new OwnList(parts);

function walker(key: string, begin: AnyFunction): Definition {
  const fast = (_depth: number, ...args: unknown[]): unknown => {
    try {
      return begin(...args);
    } catch (error) {
      return threw(definition, error);
    }
  };
  const definition = internalTask(key, { name, kind: 'async', tied, fast, resume });
  return definition;
}

function resume(site: number, locals: unknown[], failed: boolean, value: unknown): unknown {
  if (failed) throw value;
  if (site === Site.opened) {
    // This worker may have taken other pieces while it waited. Starting afresh lets a thief have this one.
    const [ticket, lo, hi, items] = locals as [Ticket, number, number, unknown[]?];
    return suspend(Site.restarted, [], startPiece(ticket, lo, hi, items));
  }
  if (site === Site.restarted) return value;
  const [piece, conclude] = locals as [Piece, Conclude?];
  if (site === Site.joined) return finish(piece, conclude);
  if (site === Site.leaf) piece.addHandle(value as Future<unknown>);
  piece.catchUp();
  return walk(piece, conclude, site === Site.yielded);
}

/** Just after a yield it runs a leaf whatever the poll words say, so that it always gets on. */
function walk(piece: Piece, conclude: Conclude | undefined, hasYielded: boolean): unknown {
  const thread = currentThread();
  const { clock } = thread;
  thread.observer?.relabel(definitionOfBody(piece.copy.loop));
  piece.startTiming(clock);
  for (let mustRun = hasYielded; piece.hasLeaves; mustRun = false) {
    if (
      !mustRun &&
      (poll[CALL_LIMIT] === TRIPPED || (poll[SPAWN_LIMIT] === TRIPPED && piece.isWorthSplitting(clock)))
    ) {
      return offerAndYield(piece, conclude);
    }
    const pages = thread.settings.nodes > 1 ? whenPagesArrive(thread) : undefined;
    if (pages !== undefined) return suspend(Site.paced, [piece, conclude], pages);
    const result = piece.runLeaf();
    if (stack.unwinding) return captureLeaf(piece, conclude, result);
    piece.addResult(result);
  }
  piece.stopTiming(clock);
  const unfinished = piece.unfinished();
  return unfinished === undefined ? finish(piece, conclude) : suspend(Site.joined, [piece, conclude], unfinished);
}

function offerAndYield(piece: Piece, conclude: Conclude | undefined): void {
  const thread = currentThread();
  while (wantsWork() && piece.isWorthSplitting(thread.clock)) {
    piece.ticket ??= copiesSlot.get(thread).publish(piece.copy);
    const { ticket } = piece;
    if (ticket !== undefined) piece.split((lo, hi, items) => startPiece(ticket, lo, hi, items));
  }
  suspend(Site.yielded, [piece, conclude], undefined);
}

function finish(piece: Piece, conclude: Conclude | undefined): unknown {
  const parts = piece.finish();
  return conclude === undefined ? parts : conclude(parts as unknown[]);
}

function suspend(site: number, locals: unknown[], operand: unknown): void {
  beginUnwinding();
  wait(operand);
  captureWait(PIECE, site, locals);
}

/** The leaf becomes a spawned child, under a frame that drops an unwanted result and may keep it on this worker. */
function captureLeaf(piece: Piece, conclude: Conclude | undefined, result: unknown): void {
  const { snapshot, loop } = piece.copy;
  captureCall(snapshot.isConstant ? FREE_LEAF : TIED_LEAF, 0, [loop.gather !== 'nothing'], result);
  captureSpawn(PIECE, Site.leaf, [piece, conclude], undefined, false);
}

function endLeaf(_site: number, [keepsResult]: unknown[], failed: boolean, value: unknown): unknown {
  if (failed) throw value;
  return keepsResult ? value : undefined;
}

const FREE_LEAF = internalTask('loops.leaf', { name, kind: 'async', resume: endLeaf });
const TIED_LEAF = internalTask('loops.tiedLeaf', { name, kind: 'async', resume: endLeaf, tied });
