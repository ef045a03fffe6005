// The FFT of n = m * m complex numbers, as two rounds of m short FFTs with transposes between.
// Work O(n log n), span O(sqrt n log n). Real and imaginary parts alternate in the arrays.
import { alloc, parallelFor, type SharedArray, share, task } from 'untied';
import { randomDoubles } from './kernels/nas-random.ts';
import { isProgram, readFlags, refuse, verifyAll } from './support/program.ts';

type Signal = SharedArray<Float64Array>;

/** In place, for a length that is a power of two. */
export function serialFft(x: Float64Array): void {
  const n = x.length / 2;
  for (let i = 1, reversed = 0; i < n; i++) {
    let bit = n >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    for (let part = 0; i < reversed && part < 2; part++) {
      const kept = x[2 * i + part];
      x[2 * i + part] = x[2 * reversed + part];
      x[2 * reversed + part] = kept;
    }
  }
  for (let half = 1; half < n; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half);
      const sin = -Math.sin((Math.PI * k) / half);
      for (let even = 2 * k, odd = even + 2 * half; odd < x.length; even += 4 * half, odd += 4 * half) {
        const re = x[odd] * cos - x[odd + 1] * sin;
        const im = x[odd] * sin + x[odd + 1] * cos;
        x[odd] = x[even] - re;
        x[odd + 1] = x[even + 1] - im;
        x[even] += re;
        x[even + 1] += im;
      }
    }
  }
}

/** Turns number k of `x` by k times the angle. */
export function twiddle(x: Float64Array, angle: number): void {
  for (let i = 0; i < x.length; i += 2) {
    const cos = Math.cos((angle * i) / 2);
    const sin = Math.sin((angle * i) / 2);
    const re = x[i];
    x[i] = re * cos - x[i + 1] * sin;
    x[i + 1] = re * sin + x[i + 1] * cos;
  }
}

/** Makes each column of `from` a row of `to`, and in rounds 1 and 2 transforms that row. */
const transpose = task(async (from: Signal, to: Signal, m: number, round: number) => {
  await parallelFor(
    0,
    m,
    async (lo, hi) => {
      from.prefetch(2 * lo, 2 * hi, { rows: m, stride: 2 * m });
      const rows = await to.update(2 * m * lo, 2 * m * hi);
      for (let i = 0; i < m; i++) {
        const part = await from.read(2 * (i * m + lo), 2 * (i * m + hi));
        for (let j = 0; j < hi - lo; j++) {
          rows[2 * (j * m + i)] = part[2 * j];
          rows[2 * (j * m + i) + 1] = part[2 * j + 1];
        }
        from.close(part);
      }
      for (let j = lo; j < hi; j++) {
        const row = rows.subarray(2 * m * (j - lo), 2 * m * (j - lo + 1));
        if (round <= 2) serialFft(row);
        if (round === 1) twiddle(row, (-2 * Math.PI * j) / (m * m));
      }
    },
    { near: to },
  );
});

/** Gives the spectrum in a new array, and overwrites the signal. */
export const fft = task(async (signal: Signal, m: number) => {
  const spectrum = await alloc(Float64Array, signal.length);
  await transpose(signal, spectrum, m, 1);
  await transpose(spectrum, signal, m, 2);
  await transpose(signal, spectrum, m, 3);
  return spectrum;
});

if (isProgram(import.meta.url)) {
  const { m } = readFlags({ m: 1024 });
  if (!Number.isInteger(Math.log2(m))) refuse('--m must be a power of two.');
  const signal = randomDoubles(2 * m * m);
  const spectrum = await (await fft(await share(signal), m)).toArray();
  serialFft(signal);
  verifyAll('spectrum', spectrum, signal, 1e-12 * m * m);
}
