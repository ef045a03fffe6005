// How a worker divides its time among work that does not depend on its other work. See ../README.md.

/** A worker on which something waits is stopped this often. Its event loop gets a turn as often, if it stops at all. */
export const SLICE_MILLISECONDS = 20;
/** The same for the event loop of a worker whose tasks await promises. */
export const PROMISE_SLICE_MILLISECONDS = 1;
/** What a busy worker gives in each slice to short work from the inbox. The rest is its own, however long the queue. */
export const GUEST_MILLISECONDS = SLICE_MILLISECONDS / 2;
/** A turn outlasts the wait after which work that was placed near its data may be stolen, since a rotation restarts it. */
const SLICES_IN_A_TURN = 5;
/** Rotating takes time in proportion to the backlog, so a turn is a slice longer for so many fibers. */
const FIBERS_FOR_A_SLICE = 2000;
/** Tasks that keep waking each other are chosen this often before the backlog and paused tasks are chosen once. */
export const MOST_READY_IN_A_ROW = 256;

export function slicesInTurn(backlogSize: number, isCutShort: boolean): number {
  return (isCutShort ? 1 : SLICES_IN_A_TURN) + Math.floor(backlogSize / FIBERS_FOR_A_SLICE);
}
