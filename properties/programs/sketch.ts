// A sketch is a program in which any number means something, so that it stays valid however it shrinks. plan.ts
// turns it into exact steps.
import fc from 'fast-check';

export const ELEMENT_TYPES = ['Uint8Array', 'Int16Array', 'Int32Array', 'Float64Array', 'BigInt64Array'] as const;

const record = (model) => fc.record(model, { noNullPrototype: true });
const kind = (op: string, model = {}) => record({ op: fc.constant(op), ...model });
const oneOf = (...weighted) => fc.oneof(...weighted.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const list = (item, most: number, least = 0) => fc.array(item, { minLength: least, maxLength: most, size: 'max' });
const rarely = fc.nat(5).map((number) => number === 5);

const pick = fc.nat(63);
/** Every `stride`-th of `count` elements of an array, or of a view. */
const range = { array: fc.nat(2), at: fc.nat(255), count: fc.oneof(fc.nat(7), fc.nat(255)), stride: fc.nat(3) };
const viewKind = fc.constantFrom('update', 'read', 'write');
/** A plain store writes 0 or 1, and so often what is there already. Others write values that tell them apart. */
const plain = rarely;

const simpleStep = oneOf(
  [10, kind('visit', { ...range, kind: viewKind, plain })],
  [3, kind('open', { ...range, kind: viewKind, late: fc.boolean() })],
  [5, kind('use', { ...range, store: fc.boolean(), plain })],
  [1, kind('close', { pick })],
  [3, kind('get', range)],
  [3, kind('set', { ...range, plain })],
  [2, kind('add', { array: range.array, at: fc.nat(2), bySwap: rarely })],
  [3, kind('bump', { array: range.array, at: fc.nat(2) })],
  [5, kind('join', { pick, all: rarely })],
  [1, kind('own', range)],
  [1, kind('prefetch', { ...range, rows: fc.nat(2) })],
  [1, fc.oneof(kind('pause'), kind('ownerOf', range))],
);

function stepsAt(depth: number, most: number, least = 0) {
  if (depth === 0) return list(simpleStep, most, least);
  const steps = stepsAt(depth - 1, 5);
  const body = record({ steps, form: fc.nat(9), shares: fc.boolean(), throws: rarely });
  const how = fc.constantFrom('spawn', 'spawnAt', 'spawn', 'spawnAt', 'spawn', 'call', 'start', 'detach');
  const few = stepsAt(Math.max(0, depth - 2), 3);
  const nested = oneOf(
    [12, kind('child', { how, node: pick, body })],
    [3, kind('fork', { left: body, right: body })],
    [3, kind('repeat', { times: fc.nat(5), steps: stepsAt(depth - 1, 3) })],
    [3, kind('locked', { lock: fc.nat(1), at: fc.nat(2), steps: few })],
    [3, kind('team', { size: pick, placed: fc.boolean(), split: rarely, phases: list(few, 3, 1) })],
    [1, kind('pipe', { senders: fc.nat(2), capacity: fc.nat(2), node: pick, items: list(fc.tuple(few, few), 3) })],
  );
  return list(oneOf([4, simpleStep], [1 + depth, nested]), most, least);
}

const arraySketch = record({
  type: fc.constantFrom(...ELEMENT_TYPES),
  bytes: fc.integer({ min: 8, max: 400 }),
  pageSize: fc.constantFrom(64, 64, 128),
  blockSize: fc.constantFrom(64, undefined, 8, 16, 32, 256),
  layout: fc.oneof(fc.constantFrom('block', 'cyclic', 'first-touch', 'like'), record({ node: pick })),
  migrate: fc.boolean(),
});

export const sketches = record({
  racy: fc.boolean(),
  failing: fc.nat(3).map((number) => number === 3),
  arrays: list(arraySketch, 3, 1),
  steps: stepsAt(3, 10),
});

export type Sketch = typeof sketches extends fc.Arbitrary<infer Value> ? Value : never;
