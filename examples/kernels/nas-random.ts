// The generator of the NAS Parallel Benchmarks: state <- state * 5^13 mod 2^46.

const MULTIPLIER = 5 ** 13;
const HALF = 2 ** 23;
const MODULUS = 2 ** 46;

/** The product needs 92 bits, so it is taken in halves that doubles hold exactly. */
function multiply(a: number, b: number): number {
  const aHigh = Math.floor(a / HALF);
  const bHigh = Math.floor(b / HALF);
  const aLow = a - aHigh * HALF;
  const bLow = b - bHigh * HALF;
  const cross = aHigh * bLow + aLow * bHigh;
  const sum = (cross - Math.floor(cross / HALF) * HALF) * HALF + aLow * bLow;
  return sum - Math.floor(sum / MODULUS) * MODULUS;
}

export class NasRandom {
  /** With no first value V8 would take the field for one of any type, and allocate at every draw. */
  private state = 0;

  /** Starts `skipped` draws after the seed, in log time. */
  constructor(seed: number, skipped = 0) {
    this.state = seed;
    for (let left = skipped, power = MULTIPLIER; left > 0; left = Math.floor(left / 2)) {
      if (left % 2 === 1) this.state = multiply(this.state, power);
      power = multiply(power, power);
    }
  }

  /** A number in (0, 1). */
  draw(): number {
    this.state = multiply(this.state, MULTIPLIER);
    return this.state / MODULUS;
  }
}

export function randomDoubles(length: number, seed = 314159265): Float64Array {
  const random = new NasRandom(seed);
  return new Float64Array(length).map(() => random.draw());
}
