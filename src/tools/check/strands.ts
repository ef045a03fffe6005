// Which steps of the program come before which, whatever the schedule.
import { type Call, MAIN_CALL } from '../serial/call.ts';
import { add, has, NO_STRANDS, type StrandSet, union } from './strand-set.ts';

/** The time from one lock of a mutex to its unlock. */
export interface Hold {
  readonly mutex: object;
  /** The strand that locked. */
  readonly lockedBy: number;
  unlocked: StrandSet | undefined;
}

/** A stretch of one call with no edge into or out of it. Only one that touches shared memory is ever made. */
export interface Strand {
  readonly id: number;
  readonly call: Call;
  readonly before: StrandSet;
  /** The holds that began before it and have not ended. */
  readonly holds: readonly Hold[];
}

const NO_HOLDS: readonly Hold[] = [];

export const openHolds = new Map<object, Hold>();
let call = MAIN_CALL;
let before = NO_STRANDS;
let strand: Strand | undefined;
let count = 0;

export function currentStrand(): Strand {
  strand ??= { id: count++, call, before, holds: openHolds.size === 0 ? NO_HOLDS : holdsHere() };
  return strand;
}

function holdsHere(): Hold[] {
  return [...openHolds.values()].filter(({ lockedBy }) => has(before, lockedBy));
}

/** Ends the strand. */
export function mark(): StrandSet {
  if (strand !== undefined) before = add(before, strand.id);
  strand = undefined;
  return before;
}

export function resume(next: Call, reached: StrandSet): void {
  call = next;
  before = reached;
  strand = undefined;
}

export function follow(other: StrandSet | undefined): void {
  if (other !== undefined && union(before, other) !== before) before = union(mark(), other);
}

export function precedes(first: Strand, second: Strand): boolean {
  return first.id === second.id || has(second.before, first.id);
}

/** The steps of one call take turns on one worker, even where its promises leave their order open. */
export function areParallel(a: Strand, b: Strand): boolean {
  return a.call !== b.call && !precedes(a, b) && !precedes(b, a);
}

/** Two children that share their parent's hold do not exclude each other. */
export function excludeEachOther(a: Strand, b: Strand): boolean {
  return a.holds.length > 0 && a.holds.some((x) => b.holds.some((y) => x.mutex === y.mutex && x !== y));
}

export function holdsNoMoreThan(a: Strand, b: Strand): boolean {
  return a.holds.length === 0 || a.holds.every((x) => b.holds.some((y) => x.mutex === y.mutex));
}
