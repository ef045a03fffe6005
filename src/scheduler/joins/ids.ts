import { type Address, nodeOf } from '../../net/address.ts';

const SERIALS = 2 ** 31;

/**
 * Makes the ids of one thread's fibers. They are negative: a cell checks a reference against what is in its memory,
 * which may since have been reused for anything, and user data is unlikely to look like one of these.
 */
export function idMaker(address: Address): () => number {
  const base = (address + 1) * SERIALS;
  let serial = 0;
  return () => {
    serial = (serial + 1) % SERIALS;
    return -(base + serial + 0.5);
  };
}

/** The id of a root says whether its plain code may be stopped by force, since that is all of it that its tasks carry. */
export function isForcible(rootId: number): boolean {
  return (-rootId & 1) === 1;
}

export function newRootId(nextId: () => number, forcible: boolean): number {
  const id = nextId();
  return isForcible(id) === forcible ? id : nextId();
}

/** A small integer that tells the ids of one thread apart. */
export function serialOf(id: number): number {
  return (-id % SERIALS) | 0;
}

/** The node that has the cell. */
export function homeOf(id: number): number {
  return nodeOf(makerOf(id));
}

export function makerOf(id: number): Address {
  return Math.floor(-id / SERIALS) - 1;
}
