// Radix sort of 32-bit keys, a byte at a time: count in each block, scan the counts, move the keys.
// Work O(n), span O(block + sqrt n).
import { alloc, parallelFor, type SharedArray, scan, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Keys = SharedArray<Uint32Array>;

const DIGITS = 256;

/** The keys grouped by digit, in their old order within a group. Group d runs from `starts[d]` to `starts[d + 1]`. */
export function groupByDigit(keys: Uint32Array, shift: number): { grouped: Uint32Array; starts: Uint32Array } {
  const starts = new Uint32Array(DIGITS + 1);
  countDigits(keys, shift, starts.subarray(1));
  for (let digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
  const next = starts.slice();
  const grouped = new Uint32Array(keys.length);
  for (let i = 0; i < keys.length; i++) grouped[next[(keys[i] >>> shift) % DIGITS]++] = keys[i];
  return { grouped, starts };
}

function countDigits(keys: Uint32Array, shift: number, counts: Uint32Array): void {
  for (let i = 0; i < keys.length; i++) counts[(keys[i] >>> shift) % DIGITS]++;
}

const sortByDigit = task(async (from: Keys, to: Keys, shift: number, grain: number) => {
  const blocks = Math.ceil(from.length / grain);
  // Ordered by digit and then by block, so that the scan gives where each group ends in the output.
  const ends = await alloc(Uint32Array, DIGITS * blocks);
  await parallelFor(
    0,
    from.length,
    async (lo, hi) => {
      const counts = new Uint32Array(DIGITS);
      countDigits(await from.read(lo, hi), shift, counts);
      const table = await ends.update();
      for (let digit = 0; digit < DIGITS; digit++) table[digit * blocks + lo / grain] = counts[digit];
    },
    { grain },
  );
  await scan(ends);
  await parallelFor(
    0,
    from.length,
    async (lo, hi) => {
      const { grouped, starts } = groupByDigit(await from.read(lo, hi), shift);
      const table = await ends.read();
      for (let digit = 0; digit < DIGITS; digit++) {
        const group = grouped.subarray(starts[digit], starts[digit + 1]);
        const end = table[digit * blocks + lo / grain];
        (await to.write(end - group.length, end)).set(group);
      }
    },
    { grain },
  );
  await ends.free();
});

export const radixSort = task(async (keys: Keys, block: number) => {
  const spare = await alloc(Uint32Array, keys.length, { layout: { like: keys } });
  for (let shift = 0; shift < 32; shift += 16) {
    await sortByDigit(keys, spare, shift, block);
    await sortByDigit(spare, keys, shift + 8, block);
  }
  await spare.free();
});

if (isProgram(import.meta.url)) {
  const { n, block } = readFlags({ n: 4_000_000, block: 131_072 });
  const input = new Uint32Array(randomDoubles(n).map((fraction) => fraction * 2 ** 32));
  const keys = await share(input);
  await radixSort(keys, block);
  verifyAll('sorted keys', await keys.toArray(), input.sort());
}
