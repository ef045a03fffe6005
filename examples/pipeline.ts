// A pipeline of channels: one task deals out ranges, several count the primes in them, and one adds up the counts.
// Work O(n sqrt n), span O(work / counters). Small capacities keep a fast stage from running ahead.
import { type Channel, channel, joinAll, spawn, task, topology } from 'untied';
import { isProgram, readFlags, verify } from './support/program.ts';

type Range = [lo: number, hi: number];

const BATCH = 5000;

export function countPrimes(lo: number, hi: number): number {
  let count = 0;
  for (let candidate = Math.max(lo, 2); candidate < hi; candidate++) {
    let divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor !== 0) divisor++;
    if (divisor * divisor > candidate) count++;
  }
  return count;
}

const deal = task(async (n: number, ranges: Channel<Range>) => {
  for (let lo = 0; lo < n; lo += BATCH) await ranges.send([lo, Math.min(lo + BATCH, n)]);
  await ranges.close();
});

const count = task(async (ranges: Channel<Range>, counts: Channel<number>) => {
  for (let range = await ranges.receive(); range !== undefined; range = await ranges.receive()) {
    await counts.send(countPrimes(...range));
  }
});

const countAll = task(async (counters: number, ranges: Channel<Range>, counts: Channel<number>) => {
  await joinAll(Array.from({ length: counters }, () => spawn(count, ranges, counts)));
  await counts.close();
});

export const primesBelow = task(async (n: number) => {
  const counters = topology().nodes * topology().workers;
  const ranges = await channel<Range>(counters);
  const counts = await channel<number>(counters);
  spawn(deal, n, ranges);
  spawn(countAll, counters, ranges, counts);
  let total = 0;
  for (let part = await counts.receive(); part !== undefined; part = await counts.receive()) total += part;
  return total;
});

if (isProgram(import.meta.url)) {
  const { n } = readFlags({ n: 3_000_000 });
  verify(`primes below ${n}`, await primesBelow(n), countPrimes(0, n));
}
