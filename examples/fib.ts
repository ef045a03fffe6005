// Fibonacci numbers with no cutoff: nothing but spawns and joins.
// Work O(1.62^n), span O(n).
import { join, spawn, task } from 'untied';
import { isProgram, readFlags, verify } from './support/program.ts';

export const fib = task(async (n: number): Promise<number> => {
  if (n < 2) return n;
  const a = spawn(fib, n - 1);
  const b = await fib(n - 2);
  return (await join(a)) + b;
});

export function serialFib(n: number): number {
  return n < 2 ? n : serialFib(n - 1) + serialFib(n - 2);
}

if (isProgram(import.meta.url)) {
  const { n } = readFlags({ n: 40 });
  const goldenRatio = (1 + Math.sqrt(5)) / 2;
  verify(`fib(${n})`, await fib(n), Math.round(goldenRatio ** n / Math.sqrt(5)));
}
