// What `untied check --json` prints. Every site is `file:line`.
import type { Start } from '../serial/call.ts';
import type { AccessKind } from '../serial/memory.ts';

export type FindingKind =
  | 'race'
  | 'view-after-end'
  | 'read-before-write'
  | 'partly-unwritten'
  | 'write-through-read-view'
  | 'child-changes-argument'
  | 'parent-changes-argument'
  | 'loop-changes-captured'
  | 'frozen-changed'
  | 'result-not-portable'
  | 'deadlock'
  | 'program-failed';

export interface Finding {
  readonly kind: FindingKind;
  readonly message: string;
  readonly site?: string;
  readonly array?: { readonly name: string; readonly site: string };
  /** The first element at which it was seen, counted in the whole array. */
  readonly index?: number;
  /** For a race: the two accesses, in the order of this run, and the start of the task that made them parallel. */
  readonly accesses?: readonly { readonly kind: AccessKind; readonly site: string; readonly task: string }[];
  readonly fork?: { readonly kind: Start; readonly site: string; readonly task: string };
  /** For a race: the first elements at which these two lines were seen to race. */
  readonly indices?: number[];
  /** For a deadlock: who waits for what. */
  readonly waits?: readonly string[];
  /** How often it was seen. */
  count: number;
}

export interface CheckReport {
  readonly findings: readonly Finding[];
  /** Where the check was less than complete. */
  readonly notes: readonly string[];
}
