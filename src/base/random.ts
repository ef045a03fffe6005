/** Gives a number in [0, 1). */
export type Random = () => number;

/** A counter passed through an integer hash: small, fast, and the same sequence for the same seed. */
export function seededRandom(seed: number): Random {
  let counter = scramble(seed | 0);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    return (scramble(counter) >>> 0) / 2 ** 32;
  };
}

export function randomBelow(random: Random, bound: number): number {
  return Math.floor(random() * bound);
}

function scramble(input: number): number {
  const first = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
