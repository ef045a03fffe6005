import type { Snapshot } from '../../loops/snapshot.ts';
import type { Call } from '../serial/call.ts';

/** What the check keeps of a call. */
export interface CallRecord {
  /** Where it was started. */
  readonly site: string;
  readonly order: number;
  /** False for a task that a task calls and awaits at once: the two move together and share their values. */
  readonly mayCross: boolean;
  /** The parent's objects, until the child is awaited. */
  lent: readonly (Snapshot | undefined)[] | undefined;
  /** What a child got, or a loop captured, until it ends. */
  borrowed: Snapshot | undefined;
  /** The children that have `lent`. */
  borrowers: Set<Call> | undefined;
}

export function recordOf(call: Call): CallRecord {
  return call.record as CallRecord;
}
