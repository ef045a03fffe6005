import { type Future, fulfilled } from '../base/future.ts';
import type { Received } from '../net/post.ts';
import { type ArrayMemory, type Excerpt, Flag } from './array-memory.ts';
import { type Client, tracked } from './client.ts';
import { DONE, mapped, Waiting } from './futures.ts';
import { ATOMIC, GET, SET } from './messages.ts';
import { Use } from './pins.ts';
import type { Value } from './shape.ts';

/** For an element that `peek` did not find. */
export function getElement(client: Client, memory: ArrayMemory, index: number): Future<Value> {
  const from = index * memory.elementSize;
  if (client.isAlone) return fulfilled(memory.view(from, from + memory.elementSize)[0]);
  const { excerpt } = memory;
  const known = excerpt?.edition === memory.edition ? excerpt.elements[index - excerpt.first] : undefined;
  if (known !== undefined) return fulfilled(known);
  const reply = client.thread.post.request(client.service, GET, { id: memory.shape.id, index });
  const take = ({ answer }: Received<Value | Excerpt>): Value => {
    if (typeof answer !== 'object') return answer;
    memory.excerpt = answer;
    return answer.elements[index - answer.first];
  };
  return tracked(mapped(reply, take, new Waiting(() => elementText(memory, index))));
}

export function setElement(client: Client, memory: ArrayMemory, index: number, value: Value): Future<unknown> {
  if (client.isAlone) {
    memory.poke(index, value);
    return DONE;
  }
  const from = index * memory.elementSize;
  const to = from + memory.elementSize;
  const slot = client.enter(memory, from, to, Use.writing | Use.brief);
  if (slot === 0) return client.ask(SET, { id: memory.shape.id, index, value }, () => elementText(memory, index));
  memory.poke(index, value);
  memory.markDirty(from, to);
  client.leave(memory, slot);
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
  return client.ask(ATOMIC, { id: memory.shape.id, index, value, expected }, () => elementText(memory, index));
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
  if (old !== undefined) memory.markDirty(from, to);
  client.leave(memory, slot);
  return old;
}

function elementText(memory: ArrayMemory, index: number): string {
  return `element ${index} of ${memory.shape.name}`;
}
