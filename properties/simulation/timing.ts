import type { Random } from '../../src/base/random.ts';

/** How long things take, in virtual milliseconds. This alone decides the order of a run. */
export interface Timing {
  /** From one step of a thread to its next. */
  step(node: number, thread: number): number;
  link(from: number, to: number, bytes: number, now: number): number;
  /** The bytes on a link at which it is full. */
  readonly windowBytes: number;
}

export const steadyTiming: Timing = { step: () => 0.001, link: () => 0.01, windowBytes: 2 ** 20 };

/**
 * Each run draws its own climate: how slow links are against steps, which threads and links lag throughout, and how
 * often one stalls for hundreds of steps. Uniform noise alone seldom lets one message overtake a whole exchange.
 */
export function erraticTiming(random: Random): Timing {
  const between = (least: number, most: number) => least * (most / least) ** random();
  const stepTime = between(0.03, 5);
  const linkTime = stepTime * between(0.01, 3);
  const stallChance = between(0.002, 0.1);
  const spread = between(1, 20);
  const paces = new Map<number, number>();
  const vary = (key: number, usual: number) => {
    if (!paces.has(key)) paces.set(key, between(1, spread));
    const stall = random() < stallChance ? between(3, 300) : 1;
    return usual * (paces.get(key) as number) * stall * random();
  };
  return {
    step: (node, thread) => vary(node * 1024 + thread, thread === 0 ? Math.min(stepTime, linkTime) : stepTime),
    link: (from, to) => vary(-1 - from * 1024 - to, linkTime),
    windowBytes: random() < 0.25 ? 100 : 2 ** 20,
  };
}
