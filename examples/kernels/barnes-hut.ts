import { randomDoubles } from './nas-random.ts';

/** Each has a mass of 1, and lies in the unit square. */
export interface Body {
  readonly x: number;
  readonly y: number;
}

/** A square of the plane, with the mass in it and its centre of mass. A leaf has no quarters. */
export interface Cell extends Body {
  readonly mass: number;
  readonly size: number;
  readonly a: Cell | null;
  readonly b: Cell | null;
  readonly c: Cell | null;
  readonly d: Cell | null;
}

/** A cell counts as one body if its size is less than this share of its distance. */
const OPENING = 0.3;
const SOFTENING = 1e-6;
const SMALLEST_CELL = 2 ** -40;

export function randomBodies(count: number): Body[] {
  const numbers = randomDoubles(2 * count);
  return Array.from({ length: count }, (_, i) => ({ x: numbers[2 * i], y: numbers[2 * i + 1] }));
}

export function buildTree(bodies: readonly Body[], left = 0, top = 0, size = 1): Cell | null {
  const mass = bodies.length;
  if (mass === 0) return null;
  const x = bodies.reduce((sum, body) => sum + body.x, 0) / mass;
  const y = bodies.reduce((sum, body) => sum + body.y, 0) / mass;
  if (mass === 1 || size < SMALLEST_CELL) return { x, y, mass, size: 0, a: null, b: null, c: null, d: null };
  const half = size / 2;
  const quarter = (isRight: boolean, isLow: boolean): Cell | null => {
    const inside = bodies.filter((body) => body.x >= left + half === isRight && body.y >= top + half === isLow);
    return buildTree(inside, isRight ? left + half : left, isLow ? top + half : top, half);
  };
  return {
    x,
    y,
    mass,
    size,
    a: quarter(false, false),
    b: quarter(true, false),
    c: quarter(false, true),
    d: quarter(true, true),
  };
}

/** How deep a body lies in the gravitational well of a cell. */
export function potentialAt(body: Body, cell: Cell | null): number {
  if (cell === null) return 0;
  const squared = (cell.x - body.x) ** 2 + (cell.y - body.y) ** 2;
  if (cell.size ** 2 <= OPENING ** 2 * squared) return squared === 0 ? 0 : cell.mass / Math.sqrt(squared + SOFTENING);
  return potentialAt(body, cell.a) + potentialAt(body, cell.b) + potentialAt(body, cell.c) + potentialAt(body, cell.d);
}

export function sumOfPotentials(bodies: readonly Body[], tree: Cell | null, lo: number, hi: number): number {
  let sum = 0;
  for (let i = lo; i < hi; i++) sum += potentialAt(bodies[i], tree);
  return sum;
}
