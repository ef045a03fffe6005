// The four STREAM kernels, run by one task over arrays that another node owns and that are larger than the cache.
// Work and span O(n). The next window is fetched while this one is worked on.
import { alloc, configure, type SharedArray, spawnAt, stats, task, topology } from 'untied';
import { isProgram, readFlags, verify } from './support/program.ts';

type Vector = SharedArray<Float64Array>;

const WINDOW = 16_384;
const SCALAR = 3;

/** out = x + scale * y. */
const addScaled = task(async (out: Vector, x: Vector | undefined, scale: number, y: Vector) => {
  for (let lo = 0; lo < out.length; lo += WINDOW) {
    const hi = Math.min(lo + WINDOW, out.length);
    for (const input of [x, y]) input?.prefetch(hi, Math.min(hi + WINDOW, out.length));
    await addWindow(out.subarray(lo, hi), x?.subarray(lo, hi), scale, y.subarray(lo, hi));
  }
});

/** A task of its own, since its views close when it returns and the cache can then evict their pages. */
const addWindow = task(async (out: Vector, x: Vector | undefined, scale: number, y: Vector) => {
  serialAddScaled(await out.write(), await x?.read(), scale, await y.read());
});

export function serialAddScaled(out: Float64Array, x: Float64Array | undefined, scale: number, y: Float64Array): void {
  if (x === undefined) for (let i = 0; i < out.length; i++) out[i] = scale * y[i];
  else for (let i = 0; i < out.length; i++) out[i] = x[i] + scale * y[i];
}

/** Starts from a[i] = i and gives the sum of a. Each round multiplies it by SCALAR * (2 + SCALAR). */
export const stream = task(async (n: number, rounds: number) => {
  const layout = { node: topology().nodes - 1 };
  const a = await alloc(Float64Array, n, { layout, migrate: false });
  const b = await alloc(Float64Array, n, { layout, migrate: false });
  const c = await alloc(Float64Array, n, { layout, migrate: false });
  for (let lo = 0; lo < n; lo += WINDOW) {
    const view = await a.write(lo, Math.min(lo + WINDOW, n));
    for (let i = 0; i < view.length; i++) view[i] = lo + i;
    a.close(view);
  }
  for (let round = 0; round < rounds; round++) {
    await addScaled(c, undefined, 1, a); // copy
    await addScaled(b, undefined, SCALAR, c); // scale
    await addScaled(c, a, 1, b); // add
    await addScaled(a, b, SCALAR, c); // triad
  }
  let sum = 0;
  for (let lo = 0; lo < n; lo += WINDOW) {
    const view = await a.read(lo, Math.min(lo + WINDOW, n));
    for (let i = 0; i < view.length; i++) sum += view[i];
    a.close(view);
  }
  for (const array of [a, b, c]) await array.free();
  return sum;
});

if (isProgram(import.meta.url)) {
  const { n, rounds } = readFlags({ n: 4_000_000, rounds: 3 });
  configure({ nodes: 2, cacheBytes: 4 * 2 ** 20 });
  const sum = await spawnAt(0, stream, n, rounds);
  const { bytesFetched, bytesWrittenBack, evictions } = await stats();
  console.log(`${bytesFetched} bytes fetched, ${bytesWrittenBack} written back, ${evictions} evictions`);
  verify('sum', sum, ((n * (n - 1)) / 2) * (SCALAR * (2 + SCALAR)) ** rounds, 1e-9);
}
