import { type Future, fulfilled } from '../base/future.ts';
import { type ArrayMemory, Flag } from './array-memory.ts';
import { type Client, tracked } from './client.ts';
import { DONE, mapped, Waiting } from './futures.ts';
import { TOUCH } from './messages.ts';
import { Use } from './pins.ts';
import { askForBatch } from './scattered-elements.ts';
import type { Value } from './shape.ts';

/** For an element that `peek` did not find. */
export function getElement(client: Client, memory: ArrayMemory, index: number): Future<Value> {
  const known = client.isAlone ? memory.load(index) : memory.peekAnywhere(index);
  if (known !== undefined) return fulfilled(known);
  const op = new Waiting<Value>(() => elementText(memory, index));
  const askService = (): void => {
    const reply = client.thread.post.request(client.service, TOUCH, { id: memory.shape.id, index });
    mapped(reply, ({ answer }) => answer as Value, op);
  };
  const fetching = client.fetchDirectly(memory, index * memory.elementSize, (index + 1) * memory.elementSize);
  if (fetching === undefined) askService();
  fetching?.subscribe(() => {
    const fetched = memory.peekAnywhere(index);
    if (fetched === undefined) askService();
    else op.resolve(fetched);
  });
  return tracked(op);
}

export function setElement(client: Client, memory: ArrayMemory, index: number, value: Value): Future<unknown> {
  if (client.isAlone) {
    memory.poke(index, value);
    return DONE;
  }
  const from = index * memory.elementSize;
  const to = from + memory.elementSize;
  const slot = client.enter(memory, from, to, Use.writing | Use.brief);
  if (slot === 0) return client.ask(TOUCH, { id: memory.shape.id, index, value }, () => elementText(memory, index));
  memory.poke(index, value);
  client.markDirty(memory, from, to);
  client.leave(slot);
  return DONE;
}

/** Adds, or with `expected`, compares and exchanges. It is done at the owner of the page. */
export function exchangeElement(
  client: Client,
  memory: ArrayMemory,
  index: number,
  value: Value,
  expected: Value | undefined,
): Future<Value> {
  const old = client.isAlone
    ? memory.exchange(index, value, expected)
    : exchangeHere(client, memory, index, value, expected);
  if (old !== undefined) return fulfilled(old);
  const indices = Float64Array.of(index);
  const values = new memory.type(1);
  values[0] = value;
  const batch = expected === undefined ? { indices, values } : { indices, swap: [expected, value] as const };
  return askForBatch(client, memory, batch, elementText(memory, index), (olds) => olds[0]);
}

function exchangeHere(
  client: Client,
  memory: ArrayMemory,
  index: number,
  value: Value,
  expected: Value | undefined,
): Value | undefined {
  const from = index * memory.elementSize;
  const to = from + memory.elementSize;
  const slot = client.enter(memory, from, to, Use.writing | Use.brief | Use.atomic);
  if (slot === 0) return undefined;
  const old = memory.has(Flag.indebted) ? undefined : memory.exchange(index, value, expected);
  if (old !== undefined) client.markDirty(memory, from, to);
  client.leave(slot);
  return old;
}

function elementText(memory: ArrayMemory, index: number): string {
  return `element ${index} of ${memory.shape.name}`;
}
