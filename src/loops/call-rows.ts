// Many postponed calls of one task go on as a map. Queued one by one, each would be a fiber, and would take its own copy of
// the arguments that they share to its thief.
import type { Call, CallRows } from '../coroutine/support/postponed.ts';
import { defer } from '../coroutine/unwinding.ts';
import { cancellationOfRunningTask } from '../thread/tasks.ts';
import { boundsOf } from './bounds.ts';
import { Copy } from './copies.ts';
import { Bound, type Loop } from './loop.ts';
import { joined, unsealed } from './sealed.ts';
import { type Conclude, captureLeaf } from './walk.ts';
import { WHOLE, wholePiece } from './whole.ts';

/** Fewer cost less to queue than a loop does to set up. */
const FEWEST_CALLS = 32;
/** `Promise.all` starts all its children, however many wait. */
const UNBOUNDED = boundsOf(Number.POSITIVE_INFINITY);

export const CALL_ROWS: CallRows = {
  takes(calls: readonly Call[]): boolean {
    if (calls.length < FEWEST_CALLS || cancellationOfRunningTask() !== undefined) return false;
    const [{ definition, args }] = calls;
    return calls.every((call) => call.definition === definition && call.args.length === args.length);
  },

  defer(calls: readonly Call[], earlier: unknown[]): void {
    const { copy, items } = mapOf(calls);
    defer(WHOLE, [copy, items, after(earlier), false, UNBOUNDED]);
  },

  captureFirst(calls: readonly Call[], earlier: unknown[], result: unknown): void {
    const { copy, items } = mapOf(calls);
    const piece = wholePiece(copy, items, UNBOUNDED);
    piece.passLeaf();
    captureLeaf(piece, after(earlier), result);
  },
};

function mapOf(calls: readonly Call[]): { copy: Copy; items: unknown[] } {
  const [{ definition, args: first }] = calls;
  const places = [...first.keys()].filter((place) => calls.some(({ args }) => !Object.is(args[place], first[place])));
  const shared = first.map((value, place) => (places.includes(place) ? undefined : value));
  const body = new Bound(definition, shared, places);
  const loop: Loop = {
    caller: 'Promise.all',
    lo: 0,
    hi: calls.length,
    grain: 1,
    body,
    gather: 'list',
    combine: undefined,
  };
  return { copy: new Copy(loop, true), items: calls.map(({ args }) => body.itemFor(args)) };
}

function after(earlier: unknown[]): Conclude {
  return (parts) => joined([earlier, unsealed(parts)]);
}
