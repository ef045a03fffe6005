// Getting a buffer from the system costs more than a small program does, so a soak uses them again.
import { LINE_WORDS } from '../../src/shared/layout.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';

const spares = new Map<string, SharedArrayBuffer[]>();
const shelves = new WeakMap<SharedArrayBuffer, SharedArrayBuffer[]>();

export function freshMemory(workers: number, heapBytes: number): NodeMemory {
  const key = `${workers} ${heapBytes}`;
  if (!spares.has(key)) spares.set(key, []);
  const spare = spares.get(key).pop();
  const memory = spare === undefined ? NodeMemory.create(workers, heapBytes) : new NodeMemory(spare);
  shelves.set(memory.buffer, spares.get(key));
  return memory;
}

/** All but the first line, which says how the memory is laid out, becomes zero again: no run depends on an earlier one. */
export function recycleMemory({ buffer }: NodeMemory): void {
  new Float64Array(buffer, 4 * LINE_WORDS).fill(0);
  shelves.get(buffer).push(buffer);
}
