// The task that runs a piece, with hand-written fast and resumable forms. See README.md.
import { FULFILLED, type Future } from '../base/future.ts';
import {
  CALL_LIMIT,
  captureCall,
  captureSpawn,
  poll,
  SPAWN_LIMIT,
  stack,
  suspend,
  TRIPPED,
  whenFramed,
} from '../coroutine/unwinding.ts';
import type { Pointer } from '../shared/heap.ts';
import { cancellationOfRunningTask, isAskedForWork, type Placement, startTask, wantsWork } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { itemsOf, OwnList } from '../values/own-list.ts';
import type { Bounds } from './bounds.ts';
import { collectorsSlot } from './collectors.ts';
import { copiesSlot, type Locator } from './copies.ts';
import { loopTask, passOn } from './forms.ts';
import type { Given } from './items.ts';
import { definitionOfBody } from './loop.ts';
import { whenPagesArrive } from './page-wait.ts';
import { Piece } from './piece.ts';
import { Results } from './sealed.ts';

/** Turns the parts of a piece's tally into what the piece gives. */
export type Conclude = (parts: unknown[]) => unknown;

const Site = { opened: 0, yielded: 1, waited: 2, leaf: 3, joined: 4, collected: 5 } as const;

/** The arguments are all primitive but for the items and bounds, which makes them cheap to offer. */
export function startPiece(
  locator: Locator,
  lo: number,
  hi: number,
  given?: Given,
  placement?: Placement,
  bounds?: Bounds,
): Future<unknown> {
  const [id, node, pointer, length] = locator;
  const where = copiesSlot.get(currentThread()).isNodeBound(locator) ? { node, anyWorker: true } : placement;
  const sent = typeof given === 'object' ? new OwnList(given) : given;
  return startTask(PIECE, [id, node, pointer, length, lo, hi, sent, bounds], where);
}

export const PIECE = loopTask('loops.piece', { begin, resume });

function begin(
  depth: number,
  id: number,
  node: number,
  pointer: number,
  length: number,
  lo: number,
  hi: number,
  sent?: OwnList | Pointer,
  bounds?: Bounds,
): unknown {
  const locator: Locator = [id, node, pointer, length];
  const given = typeof sent === 'object' ? itemsOf(sent) : sent;
  const copy = copiesSlot.get(currentThread()).open(locator);
  if (copy.state !== FULFILLED) return suspend(PIECE, Site.opened, [locator, lo, hi, given, bounds], copy);
  const piece = new Piece(copy.take(), locator, lo, hi, given).bound(bounds);
  const { loop, collector, worth } = piece.copy;
  worth?.endTrial();
  const conclude: Conclude = loop.gather === 'list' ? (parts) => new Results(parts, collector) : toOwnList;
  return stack.unwinding ? offerAndYield(piece, conclude) : walk(piece, conclude, depth, false);
}

/** A piece's parts never reach the user as they are. */
export const toOwnList: Conclude = (parts) => parts && new OwnList(parts);

function resume(site: number, locals: unknown[], failed: boolean, value: unknown): unknown {
  if (failed) throw value;
  if (site === Site.opened) {
    // This worker may have taken other pieces while it waited. Starting afresh lets a thief have this one.
    const [locator, lo, hi, given, bounds] = locals as [Locator, number, number, Given?, Bounds?];
    return passOn(startPiece(locator, lo, hi, given, undefined, bounds));
  }
  const [piece, conclude] = locals as [Piece, Conclude?];
  if (site === Site.joined) return collect(piece, conclude);
  if (site === Site.collected) return finish(piece, conclude);
  if (site === Site.yielded) piece.copy.worth?.noteSplit();
  if (site === Site.leaf) piece.addHandle(value as Future<unknown>);
  piece.catchUp();
  return walk(piece, conclude, 0, site === Site.yielded);
}

/** Just after a yield it runs a leaf whatever the poll words say, so that it always gets on. */
export function walk(piece: Piece, conclude: Conclude | undefined, depth: number, hasYielded: boolean): unknown {
  const thread = currentThread();
  thread.observer?.relabel(definitionOfBody(piece.copy.loop));
  for (let mustRun = hasYielded; piece.hasLeaves; mustRun = false) {
    if (!mustRun && (poll[CALL_LIMIT] === TRIPPED || (poll[SPAWN_LIMIT] === TRIPPED && isToSplit(piece)))) {
      return offerAndYield(piece, conclude);
    }
    const room = piece.whenReady() ?? (thread.settings.nodes > 1 ? whenPagesArrive(thread) : undefined);
    if (room !== undefined) return suspend(PIECE, Site.waited, [piece, conclude], room);
    const result = mustRun ? piece.runLeaf(depth + 1) : piece.runLeaves(depth + 1);
    if (stack.unwinding) return captureLeaf(piece, conclude, result);
    piece.addResult(result);
  }
  const unfinished = piece.unfinished();
  return unfinished === undefined
    ? finish(piece, conclude)
    : suspend(PIECE, Site.joined, [piece, conclude], unfinished);
}

function isToSplit(piece: Piece): boolean {
  piece.judge();
  if ((piece.isFine && !isAskedForWork()) || !piece.canSplit) return false;
  return piece.staysWholeUntil === undefined || currentThread().clock.now() > piece.staysWholeUntil;
}

/** Captures a piece that is to go on with its next leaf. */
export function stopBeforeLeaf(piece: Piece, conclude: Conclude): void {
  suspend(PIECE, Site.waited, [piece, conclude], undefined);
}

/** It splits only once it has a frame, so that its callers, which are coarser, are offered before its leaves. */
function offerAndYield(piece: Piece, conclude: Conclude | undefined): void {
  suspend(PIECE, Site.yielded, [piece, conclude], undefined);
  whenFramed(() => {
    while (isToSplit(piece) && cancellationOfRunningTask() === undefined && wantsWork()) {
      piece.locator ??= copiesSlot.get(currentThread()).publish(piece.copy, piece.collects);
      const { locator } = piece;
      if (locator !== undefined)
        piece.split((lo, hi, given, bounds) => startPiece(locator, lo, hi, given, piece.placement, bounds));
    }
  });
}

function collect(piece: Piece, conclude: Conclude | undefined): unknown {
  const { collector } = piece.copy;
  if (!piece.collects || collector === undefined) return finish(piece, conclude);
  const complete = collectorsSlot.get(currentThread()).whenComplete(collector);
  return complete.state === FULFILLED
    ? finish(piece, conclude)
    : suspend(PIECE, Site.collected, [piece, conclude], complete);
}

function finish(piece: Piece, conclude: Conclude | undefined): unknown {
  const parts = piece.finish();
  return conclude === undefined ? parts : conclude(parts as unknown[]);
}

/** The leaf becomes a spawned child, under a frame that drops an unwanted result and may keep it on this worker. */
export function captureLeaf(piece: Piece, conclude: Conclude | undefined, result: unknown): void {
  const { snapshot, loop } = piece.copy;
  captureCall(snapshot.isConstant ? FREE_LEAF : TIED_LEAF, 0, [loop.gather !== 'nothing'], result);
  captureSpawn(PIECE, Site.leaf, [piece, conclude], undefined, false);
}

function endLeaf(_site: number, [keepsResult]: unknown[], failed: boolean, value: unknown): unknown {
  if (failed) throw value;
  return keepsResult ? value : undefined;
}

const FREE_LEAF = loopTask('loops.leaf', { resume: endLeaf, isTied: false });
const TIED_LEAF = loopTask('loops.tiedLeaf', { resume: endLeaf });
