// A program as the interpreter runs it. It is plain data.

export interface ArraySpec {
  readonly type: string;
  readonly length: number;
  readonly options: object;
}

/** Views, handles, locks, channels and barriers are known to a task by name. */
export interface Step {
  readonly op: string;
  readonly name?: string;
  readonly array?: number;
  readonly lo?: number;
  readonly hi?: number;
  /** Indices in the array, not in a view. */
  readonly at?: number[];
  readonly values?: number[];
  /** Names a read that must give what it gives in the serial run. */
  readonly read?: number;
  readonly body?: Body;
  readonly [detail: string]: unknown;
}

export interface Body {
  readonly task: number;
  readonly form: 'async' | 'generator' | 'tied' | 'delegating';
  /** What it is given of its parent's things. */
  readonly inherits: string[];
  readonly steps: Step[];
}

export interface Program {
  readonly arrays: ArraySpec[];
  readonly locks: string[];
  readonly root: Body;
}

/** The program on the main thread counts as a task. */
export const MAIN_TASK = 0;

/** What a run writes down, in an order that agrees with time. */
export interface Event {
  readonly type: string;
  readonly task?: number;
  readonly node: number;
  readonly [detail: string]: unknown;
}

/** Folds what a task has seen into its result, so that a lost local or a wrong result shows. */
export function mix(digest: number, value: number): number {
  return (Math.imul(digest, 31) + ((value % 1_000_003) | 0)) | 0;
}

export function handleOf(task: number): string {
  return `task${task}`;
}

export function elementOf(type: string, value: number): number | bigint {
  return type.startsWith('Big') ? BigInt(value) : value;
}
