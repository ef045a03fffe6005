// A scheme is an iterative program as plain data: strands that run in parallel, each repeating its phases over the same
// arrays. Strand s of n uses only the elements whose index leaves s when divided by n, so pages are shared and nothing races.
import fc from 'fast-check';

const record = (model) => fc.record(model, { noNullPrototype: true });
const between = (min: number, max: number) => fc.integer({ min, max });

export const ARRAYS = 3;
const array = between(0, ARRAYS - 1);
/** It runs in the rounds whose number is a multiple of this. */
const every = fc.constantFrom(1, 1, 1, 2, 5);

const loop = record({
  op: fc.constantFrom('for', 'reduce'),
  target: array,
  /** The source is another array. Each element reads the one so far away from it. */
  source: between(1, ARRAYS - 1),
  shift: fc.constantFrom(0, 1, 2, 17),
  overwrites: fc.boolean(),
  grain: fc.constantFrom(undefined, 7, 12, 20),
  every,
});
const visit = record({
  op: fc.constantFrom('sum', 'sum', 'bump', 'bump', 'get', 'get', 'get', 'getAll', 'addAll', 'own', 'own', 'own'),
  target: array,
  /** Without one, the strand does it itself. */
  node: fc.option(fc.nat(3), { nil: undefined }),
  at: fc.nat(99),
  count: fc.constantFrom(2, 4, 20, 100),
  every: fc.oneof(every, fc.constantFrom(3, 7)),
});

export const schemes = record({
  length: between(20, 64),
  blockSize: fc.constantFrom(16, 64),
  migrate: fc.boolean(),
  rounds: between(4, 13),
  strands: fc.array(
    record({ node: fc.nat(3), phases: fc.array(fc.oneof(loop, visit), { minLength: 1, maxLength: 4 }) }),
    {
      minLength: 1,
      maxLength: 3,
    },
  ),
});

/** The strand's indices in a range. */
export function indicesIn(lo: number, hi: number, strand: number, strands: number): number[] {
  return Array.from({ length: hi - lo }, (_, at) => lo + at).filter((index) => index % strands === strand);
}

export function rangeOf({ at, count }, length: number): [lo: number, hi: number] {
  return [at % length, Math.min(length, (at % length) + count)];
}

export function neighbourOf(index: number, shift: number, strands: number, length: number): number {
  const neighbour = index + shift * strands;
  return neighbour < length ? neighbour : index % strands;
}

export function mix(left: number, right: number): number {
  return (Math.imul(left, 31) + right + 1) | 0;
}

/** What each strand gives, and then the arrays. */
export function runSerially({ length, rounds, strands }) {
  const arrays = Array.from({ length: ARRAYS }, () => Array(length).fill(0));
  const digests = strands.map(({ phases }, strand) => {
    let digest = 0;
    for (let round = 0; round < rounds; round++) {
      for (const phase of phases.filter(({ every }) => round % every === 0)) {
        const target = arrays[phase.target];
        const isLoop = phase.op === 'for' || phase.op === 'reduce';
        let sum = 0;
        for (const index of indicesIn(...(isLoop ? [0, length] : rangeOf(phase, length)), strand, strands.length)) {
          if (isLoop) {
            const source = arrays[(phase.target + phase.source) % ARRAYS];
            const neighbour = source[neighbourOf(index, phase.shift, strands.length, length)];
            target[index] = mix(phase.overwrites ? round : target[index], neighbour);
          }
          if (phase.op !== 'for' && phase.op !== 'own') sum = (sum + target[index]) | 0;
          if (phase.op === 'bump' || phase.op === 'addAll') target[index] = (target[index] + 1) | 0;
        }
        digest = mix(digest, sum);
      }
    }
    return digest;
  });
  return [digests, arrays];
}
