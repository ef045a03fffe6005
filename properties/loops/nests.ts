// A nest is a program of loops and flat runs of spawns, as plain data. Each part gives a text that names its leaves.
import fc from 'fast-check';

/** A part's number is its parent's times this, plus its place there. */
export const PLACES = 2 ** 12;
export const PLACES_IN_A_ROUND = 2 ** 9;

const record = (model) => fc.record(model, { noNullPrototype: true });
const kind = (op: string, model = {}) => record({ op: fc.constant(op), ...model });
const oneOf = (...weighted) => fc.oneof(...weighted.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const between = (min: number, max: number) => fc.integer({ min, max });

/** Leaves whose number is a multiple of it wait. None does for 0. */
const waitEvery = fc.constantFrom(0, 0, 0, 1, 7, 23);
const leaf = kind('leaf', { waitEvery, sleeps: fc.boolean() });

function partsOf(body, most: number) {
  const count = fc.oneof(between(0, Math.min(most, 8)), between(2, most));
  const loop = {
    count,
    body,
    grain: fc.constantFrom(undefined, undefined, 1, 2, 3),
    /** It is run so often. Half of the rounds capture what the round before did. */
    rounds: fc.constantFrom(1, 2, 4),
    captures: fc.constantFrom('numbers', 'numbers', 'array', 'object'),
    /** A loop that is not waited for at once is a child of its task. */
    isChild: fc.constantFrom(false, false, false, true),
  };
  const flat = {
    count,
    body,
    gives: fc.constantFrom('number', 'number', 'boolean', 'nothing', 'text', 'mixed'),
    takes: fc.constantFrom('numbers', 'numbers', 'object', 'much'),
    joins: fc.constantFrom('each', 'all', 'never', 'in a child'),
  };
  return oneOf([3, kind('for', loop)], [2, kind('reduce', loop)], [1, kind('map', loop)], [4, kind('flat', flat)]);
}

/** Its children are dealt as cards, and those that are taken have to stop. Few other nests come to that. */
const flatOfWaiting = kind('flat', {
  count: between(10, 40),
  body: kind('leaf', { waitEvery: fc.constantFrom(1, 2, 7), sleeps: fc.boolean() }),
  gives: fc.constantFrom('number', 'mixed'),
  takes: fc.constantFrom('numbers', 'object'),
  joins: fc.constantFrom('each', 'all', 'never', 'in a child'),
});

export const nests = oneOf(
  [1, flatOfWaiting],
  [3, partsOf(leaf, 40)],
  [1, partsOf(leaf, 420)],
  [3, partsOf(partsOf(leaf, 12), 6)],
  [1, partsOf(partsOf(partsOf(leaf, 4), 3), 3)],
);

export function numberOf(parent: number, round: number, index: number): number {
  return parent * PLACES + round * PLACES_IN_A_ROUND + index;
}

/** Rounds 0 and 1 have the same number, as have 2 and 3, so that a loop is repeated both with and without a change. */
export function phaseOf(round: number): number {
  return round >> 1;
}

export function resultOfKind(gives: string, number: number, text: string) {
  const kinds = { number: number / 2, boolean: number % 3 === 0, nothing: undefined, text };
  return gives === 'mixed' ? Object.values(kinds)[number % 4] : kinds[gives];
}
