// The queue of those who wait for one object. A waiter is a row under its thread's address and its ticket, so a
// cancelled one is found at once however long the queue is.
import type { Address } from '../net/address.ts';
import { FIELDS, FIRST_FIELD, type Row, type Table } from './table.ts';

/** The last two fields of an object's row. */
const Queue = { first: FIRST_FIELD + FIELDS - 2, last: FIRST_FIELD + FIELDS - 1 } as const;

export const Waiter = { previous: FIRST_FIELD, next: FIRST_FIELD + 1, item: FIRST_FIELD + 2 } as const;

export function firstWaiter({ words }: Table, object: Row): Row {
  return words[object + Queue.first];
}

export function addWaiter(table: Table, object: Row, address: Address, ticket: number): Row {
  const { words } = table;
  const waiter = table.insert(address, ticket);
  const last = words[object + Queue.last];
  words[waiter + Waiter.previous] = last;
  words[last === 0 ? object + Queue.first : last + Waiter.next] = waiter;
  words[object + Queue.last] = waiter;
  return waiter;
}

export function removeWaiter(table: Table, object: Row, waiter: Row): void {
  const { words } = table;
  const previous = words[waiter + Waiter.previous];
  const next = words[waiter + Waiter.next];
  words[previous === 0 ? object + Queue.first : previous + Waiter.next] = next;
  words[next === 0 ? object + Queue.last : next + Waiter.previous] = previous;
  table.remove(waiter);
}
