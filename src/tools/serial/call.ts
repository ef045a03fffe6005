import type { AnyFunction } from '../../coroutine/definition.ts';
import type { View } from './memory.ts';
import type { SerialOp } from './op.ts';

/** What a call runs. A task's `Definition` is one. */
export interface Body {
  readonly name: string;
  readonly location: string;
  readonly native: AnyFunction | undefined;
}

/** A `loop` is a whole parallel loop, sort or scan. An `iteration` is one call of a loop's body. */
export type Start = 'call' | 'spawn' | 'spawnAt' | 'detach' | 'loop' | 'iteration';

/** One run of a task, of a loop or of its body, or of the main program. */
export class Call {
  readonly body: Body;
  readonly start: Start;
  readonly parent: Call | undefined;
  readonly depth: number;
  /** Who waits for it: its parent, or its root if it is detached. */
  readonly owner: Call | undefined;
  readonly root: Call;
  node: number;
  args: unknown[];
  /** For a loop: how many pieces of it can run side by side. */
  width = 1;
  /** Until it ends. */
  handle: SerialOp<unknown> | undefined = undefined;
  /** Set once its body is over. */
  outcome: { failed: boolean; value: unknown } | undefined = undefined;
  /** What its end comes after, so far. */
  endMark: unknown = undefined;
  cancelReason: Error | undefined = undefined;
  /** Whether it has been thrown its cancellation, and may now wait in order to tidy up. */
  isCleaningUp = false;
  children: Set<Call> | undefined = undefined;
  waits: Set<Wait> | undefined = undefined;
  views: Map<object, View> | undefined = undefined;
  /** Its rejected ops. Those that nothing has awaited by its end make it fail. */
  failures: SerialOp<unknown>[] | undefined = undefined;
  /** The watcher's own. */
  record: unknown = undefined;

  constructor(body: Body, start: Start, args: unknown[], parent: Call | undefined) {
    this.body = body;
    this.start = start;
    this.args = args;
    this.parent = parent;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    this.root = parent === undefined || parent.depth === 0 ? this : parent.root;
    this.owner = start === 'detach' && this.root !== this ? this.root : parent;
    this.node = parent?.node ?? 0;
  }

  get hasEnded(): boolean {
    return this.handle === undefined && this.parent !== undefined;
  }

  /** Whether the real runtime copies its arguments at the start, whatever the schedule. */
  get startsElsewhere(): boolean {
    return this.start !== 'loop' && (this.root === this || this.start === 'spawnAt' || this.start === 'detach');
  }
}

/** A pending op of a lock, channel or barrier. */
export interface Wait {
  readonly waitsFor: string;
  /** A task does not end before such a wait has. It gives up the others. */
  readonly mustFinish: boolean;
  withdraw(reason: Error): void;
}

export const MAIN_CALL = new Call({ name: 'the main program', location: '', native: undefined }, 'call', [], undefined);
