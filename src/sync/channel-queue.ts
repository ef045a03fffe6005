// A channel at its home. Any thread of that node runs this, the service thread on behalf of other nodes.
import { putBytes } from '../base/bytes.ts';
import { release } from '../frozen/deposits.ts';
import type { Address } from '../net/address.ts';
import type { Heap } from '../shared/heap.ts';
import { wordAt } from '../shared/layout.ts';
import { ChannelAction, type ChannelOrder, Outcome } from './messages.ts';
import type { Station } from './station.ts';
import { FIELDS, FIRST_FIELD, type Row, Space, STRIPES, type Table } from './table.ts';
import { addWaiter, firstWaiter, Waiter } from './waiters.ts';

/** Its waiters are all senders, each with an item, or else all receivers. */
const Channel = { firstItem: FIRST_FIELD, lastItem: FIRST_FIELD + 1, items: FIRST_FIELD + 2 } as const;

/** The first word of a heap block with one encoded value. */
type Item = number;
const Item = { next: 0, length: 1, bytes: 2 } as const;

/** A receive that need not wait gives its value to `take`, which must copy what it keeps. */
export function carryOut(
  station: Station,
  order: ChannelOrder,
  from: Address,
  payload: Uint8Array,
  take: (bytes: Uint8Array) => void,
): Outcome {
  const { table } = station;
  const { heap } = station.thread.memory;
  const { action, id } = order;
  // Values are copied outside the lock. `item` is freed at the end, unless the channel keeps it.
  let item = action === ChannelAction.send || action === ChannelAction.putBack ? storeItem(heap, payload) : 0;
  try {
    const outcome = station.locked(id, () => {
      const row = table.obtain(Space.object, id);
      const turn: Turn = { station, table, order, from, row, payload, item };
      const outcome = ACTIONS[action](turn);
      item = turn.item;
      if (table.words[row + Channel.items] === 0 && firstWaiter(table, row) === 0) table.remove(row);
      return outcome;
    });
    if (outcome === Outcome.value) take(bytesOf(heap, item));
    return outcome;
  } finally {
    if (item !== 0) heap.free(item << 2);
  }
}

/** For a channel that nothing can reach, and for which therefore nobody waits. */
export function forgetChannel(station: Station, id: number): void {
  const { table, thread } = station;
  const { heap } = thread.memory;
  const items: Item[] = [];
  station.locked(id, () => {
    forgetClosed(table, id);
    const row = table.find(Space.object, id);
    if (row === 0) return;
    let item = table.words[row + Channel.firstItem];
    for (; items.length < table.words[row + Channel.items]; item = table.words[item + Item.next]) items.push(item);
    table.remove(row);
  });
  for (const item of items) {
    release(thread, bytesOf(heap, item));
    heap.free(item << 2);
  }
}

/** One action, under the lock. */
interface Turn {
  readonly station: Station;
  readonly table: Table;
  readonly order: ChannelOrder;
  readonly from: Address;
  readonly row: Row;
  readonly payload: Uint8Array;
  /** The item that is outside the channel: at first what is sent, in the end what was received or is left over. */
  item: Item;
}

const ACTIONS: Record<ChannelAction, (turn: Turn) => Outcome> = {
  [ChannelAction.send]: send,
  [ChannelAction.receive]: receive,
  [ChannelAction.close]: close,
  [ChannelAction.withdraw]: withdraw,
  [ChannelAction.putBack]: putBack,
};

function send(turn: Turn): Outcome {
  const { table, order, row } = turn;
  if (isClosed(table, order.id)) return Outcome.closed;
  if (handToReceiver(turn)) return Outcome.done;
  const hasRoom = table.words[row + Channel.items] < order.capacity;
  if (hasRoom) append(table, row, turn.item);
  else table.words[addWaiter(table, row, turn.from, order.ticket) + Waiter.item] = turn.item;
  turn.item = 0;
  return hasRoom ? Outcome.done : Outcome.pending;
}

function receive(turn: Turn): Outcome {
  const { station, table, order, row } = turn;
  const { words } = table;
  const sender = firstWaiter(table, row);
  // After a value was put back the channel may be over its capacity, and then the sender waits on.
  if (sender !== 0 && words[sender + Waiter.item] !== 0 && words[row + Channel.items] <= order.capacity) {
    append(table, row, words[sender + Waiter.item]);
    station.dismiss(row, sender, Outcome.done);
  }
  if (words[row + Channel.items] > 0) {
    turn.item = words[row + Channel.firstItem];
    words[row + Channel.firstItem] = words[turn.item + Item.next];
    words[row + Channel.items]--;
    return Outcome.value;
  }
  if (isClosed(table, order.id)) return Outcome.closed;
  addWaiter(table, row, turn.from, order.ticket);
  return Outcome.pending;
}

function close({ station, table, order, row }: Turn): Outcome {
  table.words[table.obtain(Space.closedChannels, groupOf(order.id)) + closedWord(order.id)] |= closedBit(order.id);
  while (firstWaiter(table, row) !== 0) turnAway(station, row, firstWaiter(table, row), Outcome.closed);
  return Outcome.done;
}

/** It has no answer of its own. If the waiter is gone, its answer is on the way. */
function withdraw({ station, table, order, from, row }: Turn): Outcome {
  const waiter = table.find(from, order.ticket);
  if (waiter !== 0) turnAway(station, row, waiter, Outcome.withdrawn);
  return Outcome.pending;
}

/** A cancelled receiver returns its value to the front, even if the channel is full or closed. */
function putBack(turn: Turn): Outcome {
  const { table, row, item } = turn;
  const { words } = table;
  if (handToReceiver(turn)) return Outcome.done;
  if (words[row + Channel.items]++ === 0) words[row + Channel.lastItem] = item;
  words[item + Item.next] = words[row + Channel.firstItem];
  words[row + Channel.firstItem] = item;
  turn.item = 0;
  return Outcome.done;
}

function handToReceiver({ station, table, row, payload }: Turn): boolean {
  const receiver = firstWaiter(table, row);
  if (receiver === 0 || table.words[receiver + Waiter.item] !== 0) return false;
  station.dismiss(row, receiver, Outcome.value, payload);
  return true;
}

function turnAway(station: Station, row: Row, waiter: Row, outcome: Outcome): void {
  const item = station.table.words[waiter + Waiter.item];
  if (item !== 0) station.thread.memory.heap.free(item << 2);
  station.dismiss(row, waiter, outcome);
}

function append({ words }: Table, row: Row, item: Item): void {
  const isFirst = words[row + Channel.items]++ === 0;
  words[isFirst ? row + Channel.firstItem : words[row + Channel.lastItem] + Item.next] = item;
  words[row + Channel.lastItem] = item;
}

function storeItem(heap: Heap, bytes: Uint8Array): Item {
  const item = wordAt(heap.allocate(4 * Item.bytes + bytes.length));
  heap.words[item + Item.length] = bytes.length;
  putBytes(bytes, heap.bytes, 4 * (item + Item.bytes));
  return item;
}

function bytesOf(heap: Heap, item: Item): Uint8Array {
  const start = 4 * (item + Item.bytes);
  return heap.bytes.subarray(start, start + heap.words[item + Item.length]);
}

// That a channel is closed takes one bit, in a row shared with others of its stripe.
const GROUP_SIZE = 32 * FIELDS;

function groupOf(id: number): number {
  return Math.floor(id / (STRIPES * GROUP_SIZE));
}

function placeInGroup(id: number): number {
  return Math.floor(id / STRIPES) % GROUP_SIZE;
}

function closedWord(id: number): number {
  return FIRST_FIELD + (placeInGroup(id) >> 5);
}

function closedBit(id: number): number {
  return 1 << (placeInGroup(id) & 31);
}

function isClosed(table: Table, id: number): boolean {
  const group = table.find(Space.closedChannels, groupOf(id));
  return group !== 0 && (table.words[group + closedWord(id)] & closedBit(id)) !== 0;
}

function forgetClosed(table: Table, id: number): void {
  const group = table.find(Space.closedChannels, groupOf(id));
  if (group === 0) return;
  table.words[group + closedWord(id)] &= ~closedBit(id);
  const bits = table.words.subarray(group + FIRST_FIELD, group + FIRST_FIELD + FIELDS);
  if (bits.every((word) => word === 0)) table.remove(group);
}
