import type { Call } from './call.ts';
import type { AccessKind, Memory, View } from './memory.ts';

/** A tool, as the serial runtime sees it. A `Mark` stands for all that comes before some point, and never changes. */
export interface Watcher<Mark = unknown> {
  /** The point that the running code has reached. */
  mark(): Mark;
  /** A point that comes after both. */
  merge(first: Mark, second: Mark): Mark;
  /** From now on, code of this call runs, after that point. */
  resume(call: Call, mark: Mark): void;
  /** The grain of a `parallelFor` that has none. */
  grainFor(iterations: number, site: string): number;
  /** The `file:line` from which this function of the API is being called. */
  siteOf(): string;

  /** Control passes from the runtime to the program, or back. */
  crossed?(intoProgram: boolean): void;

  /** In the parent, before the child can run. `functions` are the program's functions that a loop was given. */
  created?(call: Call, functions: readonly unknown[]): void;
  /** In the parent, as it goes on. */
  forked?(call: Call): void;
  /** In the child, before its body. */
  begun?(call: Call): void;
  /** In whatever first waits for the child, as it begins to wait. */
  awaited?(call: Call): void;
  /** In the child, after its body and all its own children. */
  ended?(call: Call, failed: boolean, value: unknown): void;

  accessed?(memory: Memory, lo: number, hi: number, kind: AccessKind): void;
  opened?(view: View): void;
  /** By `close`, or else by the end of its opener. */
  closed?(view: View, byCall: boolean): void;
  frozen?(members: readonly (object | undefined)[], site: string): void;
  locked?(mutex: object): void;
  unlocked?(mutex: object): void;
}
