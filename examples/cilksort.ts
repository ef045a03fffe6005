// Cilksort: a merge sort whose merges are parallel too.
// Work O(n log n), span O(log^3 n).
import { alloc, join, type SharedArray, share, spawn, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Keys = SharedArray<Float64Array>;

const SERIAL_BELOW = 8192;

export function serialMerge(a: Float64Array, b: Float64Array, out: Float64Array): void {
  let i = 0;
  let j = 0;
  while (i < a.length && j < b.length) out[i + j] = a[i] <= b[j] ? a[i++] : b[j++];
  out.set(i < a.length ? a.subarray(i) : b.subarray(j), i + j);
}

const countBelow = task(async (sorted: Keys, key: number) => {
  let lo = 0;
  for (let hi = sorted.length; lo < hi; ) {
    const middle = Math.floor((lo + hi) / 2);
    if ((await sorted.get(middle)) < key) lo = middle + 1;
    else hi = middle;
  }
  return lo;
});

const merge = task(async (a: Keys, b: Keys, out: Keys): Promise<void> => {
  if (out.length < SERIAL_BELOW) return serialMerge(await a.read(), await b.read(), await out.write());
  if (a.length < b.length) return await merge(b, a, out);
  const i = Math.floor(a.length / 2);
  const j = await countBelow(b, await a.get(i));
  const low = spawn(merge, a.subarray(0, i), b.subarray(0, j), out.subarray(0, i + j));
  await merge(a.subarray(i), b.subarray(j), out.subarray(i + j));
  await join(low);
});

/** Leaves the sorted keys in `keys`, or if `toSpare`, in `spare`. The two take turns, level by level. */
const sortInto = task(async (keys: Keys, spare: Keys, toSpare: boolean): Promise<void> => {
  const [from, to] = toSpare ? [keys, spare] : [spare, keys];
  if (keys.length < SERIAL_BELOW) {
    const sorted = (await keys.read()).toSorted();
    (await to.write()).set(sorted);
    return;
  }
  const half = Math.floor(keys.length / 2);
  const low = spawn(sortInto, keys.subarray(0, half), spare.subarray(0, half), !toSpare);
  await sortInto(keys.subarray(half), spare.subarray(half), !toSpare);
  await join(low);
  await merge(from.subarray(0, half), from.subarray(half), to);
});

export const cilksort = task(async (keys: Keys) => {
  const spare = await alloc(Float64Array, keys.length, { layout: { like: keys } });
  await sortInto(keys, spare, false);
  await spare.free();
});

if (isProgram(import.meta.url)) {
  const input = randomDoubles(readFlags({ n: 4_000_000 }).n);
  const keys = await share(input);
  await cilksort(keys);
  verifyAll('sorted keys', await keys.toArray(), input.sort());
}
