import type { BodyKind } from '../definition.ts';

/** How one task or loop function runs, for `untied explain`. */
export interface BodyReport {
  readonly name: string;
  readonly role: 'task' | 'loop body' | 'combine';
  /** `file:line:column` */
  readonly location: string;
  /** Absent where the function is not written in this module. */
  readonly kind?: BodyKind;
  /**
   * - `untied`: compiled, and a started call may go on at another worker.
   * - `tied`: compiled, but a started call stays on its worker.
   * - `native`: run as written, and so tied too.
   * - `refused`: using it throws.
   */
  readonly runs: 'untied' | 'tied' | 'native' | 'refused';
  /** Why it is not untied, or what may still keep a call of an untied one in place. */
  readonly reason?: string;
}
