// A mutex as each node sees it. README.md has the protocol.
import { nodeOf, SERVICE, serviceOf, threadOf } from '../net/address.ts';
import { Outcome, TOKEN, WANT_TOKEN } from './messages.ts';
import { homeOf, type Station } from './station.ts';
import { FIRST_FIELD, type Row, Space } from './table.ts';
import { addWaiter, firstWaiter, removeWaiter, Waiter } from './waiters.ts';

/** `free` and `held` mean that this node has the token. */
const LockState = { free: 0, held: 1, away: 2 } as const;

const Lock = {
  state: FIRST_FIELD,
  /** Whom to ask for the token while it is away. */
  peer: FIRST_FIELD + 1,
  hasAsked: FIRST_FIELD + 2,
  /** How often tasks of this node have gone ahead of a waiting node since the token came. */
  overtakes: FIRST_FIELD + 3,
} as const;

/** Moving the token costs two fences, so this many local tasks may go first. */
const MOST_OVERTAKES = 16;

function restingState(station: Station, id: number): number {
  return homeOf(id) === station.node ? LockState.free : LockState.away;
}

/** Runs `change` on the mutex's row, which exists only while it says more than its absence would. */
function withRow<T>(station: Station, id: number, change: (row: Row) => T): T {
  const { table } = station;
  const { words } = table;
  const resting = restingState(station, id);
  return station.locked(id, () => {
    let row = table.find(Space.object, id);
    if (row === 0) {
      row = table.insert(Space.object, id);
      words[row + Lock.state] = resting;
      words[row + Lock.peer] = homeOf(id);
    }
    const result = change(row);
    const isIdle = words[row + Lock.hasAsked] === 0 && firstWaiter(table, row) === 0;
    if (isIdle && words[row + Lock.state] === resting) table.remove(row);
    return result;
  });
}

/** Takes the lock and gives true, or else queues the ticket. */
export function acquire(station: Station, id: number, ticket: number): boolean {
  const { table } = station;
  return withRow(station, id, (row) => {
    if (table.words[row + Lock.state] === LockState.free) {
      table.words[row + Lock.state] = LockState.held;
      return true;
    }
    addWaiter(table, row, station.thread.post.address, ticket);
    askForToken(station, id, row);
    return false;
  });
}

/** Does nothing if the lock was granted meanwhile. */
export function withdraw(station: Station, id: number, ticket: number): void {
  withRow(station, id, (row) => {
    const waiter = station.table.find(station.thread.post.address, ticket);
    if (waiter !== 0) station.dismiss(row, waiter, Outcome.withdrawn);
  });
}

/** Says whether the mutex was locked, or if the token is away, gives the node to ask. */
export function release(station: Station, id: number): boolean | number {
  const { words } = station.table;
  return withRow(station, id, (row) => {
    const state = words[row + Lock.state];
    if (state === LockState.away) return words[row + Lock.peer];
    if (state === LockState.held) passOn(station, id, row);
    return state === LockState.held;
  });
}

/** Another node waits in the queue like a task. */
export function queueNode(station: Station, id: number, node: number): void {
  withRow(station, id, (row) => {
    addWaiter(station.table, row, serviceOf(node), id);
    if (station.table.words[row + Lock.state] === LockState.free) passOn(station, id, row);
    else askForToken(station, id, row);
  });
}

export function takeToken(station: Station, id: number): void {
  withRow(station, id, (row) => {
    station.table.words[row + Lock.hasAsked] = 0;
    station.table.words[row + Lock.overtakes] = 0;
    passOn(station, id, row);
  });
}

export function recallToken(station: Station, id: number): void {
  withRow(station, id, (row) => askForToken(station, id, row));
}

export function hasToken(station: Station, id: number): boolean {
  return withRow(station, id, (row) => station.table.words[row + Lock.state] !== LockState.away);
}

function askForToken(station: Station, id: number, row: Row): void {
  const { words } = station.table;
  if (words[row + Lock.state] !== LockState.away || words[row + Lock.hasAsked] === 1) return;
  words[row + Lock.hasAsked] = 1;
  const peer = serviceOf(words[row + Lock.peer]);
  station.afterUnlock(() => station.thread.post.send(peer, WANT_TOKEN, id));
}

/** The token is here and nobody holds the lock. */
function passOn(station: Station, id: number, row: Row): void {
  const { table } = station;
  const { words } = table;
  const waiter = nextInTurn(station, row);
  if (waiter === 0) words[row + Lock.state] = LockState.free;
  else if (!isNode(station, waiter)) {
    words[row + Lock.state] = LockState.held;
    station.dismiss(row, waiter, Outcome.done);
  } else {
    const peer = table.spaceOf(waiter);
    removeWaiter(table, row, waiter);
    words[row + Lock.state] = LockState.away;
    words[row + Lock.peer] = nodeOf(peer);
    station.afterUnlock(() => station.thread.post.send(peer, TOKEN, id));
    if (firstWaiter(table, row) !== 0) askForToken(station, id, row);
  }
}

function nextInTurn(station: Station, row: Row): Row {
  const { words } = station.table;
  const first = firstWaiter(station.table, row);
  if (words[row + Lock.overtakes] === MOST_OVERTAKES) return first;
  let task = first;
  while (task !== 0 && isNode(station, task)) task = words[task + Waiter.next];
  if (task === 0) return first;
  if (task !== first) words[row + Lock.overtakes]++;
  return task;
}

function isNode({ table }: Station, waiter: Row): boolean {
  return threadOf(table.spaceOf(waiter)) === SERVICE;
}
