// A barrier where the runtime has one node: a count and a queue in shared memory, with no thread in between.
import { type BarrierOrder, Outcome } from './messages.ts';
import type { Station } from './station.ts';
import { FIRST_FIELD, Space } from './table.ts';
import { addWaiter, firstWaiter, removeWaiter } from './waiters.ts';

/** A double: all arrivals so far. Arrival `n` belongs to phase `floor(n / parties)`. */
const ARRIVALS = FIRST_FIELD;

export function phaseNotBegun(phase: number): RangeError {
  return new RangeError(`wait(${phase}) names a phase that this barrier has not begun. Pass what arrive() gave.`);
}

/** Gives the phase, or undefined if the ticket was queued until the phase ends. */
export function useOnNode(station: Station, { id, parties, ticket, action }: BarrierOrder): number | undefined {
  const { table } = station;
  return station.locked(id, () => {
    const row = table.obtain(Space.object, id);
    const arrivals = (row + ARRIVALS) >> 1;
    const phase = Math.floor(table.doubles[arrivals] / parties);
    if (typeof action === 'number' && action > phase) throw phaseNotBegun(action);
    if (typeof action === 'number' && action < phase) return action;
    const arrives = typeof action !== 'number';
    const endsPhase = arrives && (table.doubles[arrivals] + 1) % parties === 0;
    const waits = !endsPhase && action !== 'arrive';
    if (waits) addWaiter(table, row, station.thread.post.address, ticket);
    if (arrives) table.doubles[arrivals]++;
    while (endsPhase && firstWaiter(table, row) !== 0) station.dismiss(row, firstWaiter(table, row), Outcome.done);
    return waits ? undefined : phase;
  });
}

export function withdrawOnNode(station: Station, id: number, ticket: number): void {
  const { table } = station;
  station.locked(id, () => {
    const waiter = table.find(station.thread.post.address, ticket);
    if (waiter !== 0) removeWaiter(table, table.find(Space.object, id), waiter);
  });
}

export function forgetOnNode(station: Station, id: number): void {
  const { table } = station;
  station.locked(id, () => {
    const row = table.find(Space.object, id);
    if (row !== 0) table.remove(row);
  });
}
