import { knows, type VectorClock } from './clocks.ts';
import { type ArraySpec, elementOf } from './program.ts';

export interface Accessor {
  readonly task: number;
  readonly clock: VectorClock;
  /** The innermost lock that is held for it, and which holding of that lock this is. */
  readonly section?: { readonly lock: number };
}

/** `clobber` is the opening of a `write` view. `bump` adds one under a lock, and `add` does so atomically. */
export type Mode = 'read' | 'write' | 'clobber' | 'add' | 'bump';

interface Access {
  readonly task: number;
  readonly tick: number;
  readonly mode: Mode;
  readonly section: Accessor['section'];
}

/** The accesses of a program in their serial order. It tells which would race, and what the serial run reads. */
export class SerialMemory {
  private readonly specs: readonly ArraySpec[];
  private readonly histories: Access[][][];
  private readonly order: {
    task: number;
    mode: Mode;
    array: number;
    at: number[];
    values?: number[];
    read?: number;
  }[] = [];
  private reads = 0;

  constructor(specs: readonly ArraySpec[]) {
    this.specs = specs;
    this.histories = specs.map(() => []);
  }

  wouldRace({ clock, section }: Accessor, mode: Mode, array: number, index: number): boolean {
    const commutes = (other: Access) =>
      other.mode === mode &&
      (mode === 'read' ||
        mode === 'add' ||
        (mode === 'bump' && other.section !== section && other.section.lock === section.lock));
    return (
      this.histories[array][index]?.some((other) => !commutes(other) && !knows(clock, other.task, other.tick)) ?? false
    );
  }

  /** Gives the number of a read. */
  record(
    { task, clock, section }: Accessor,
    mode: Mode,
    array: number,
    at: number[],
    values?: number[],
  ): number | undefined {
    const access = { task, tick: clock[task], mode, section };
    const history = this.histories[array];
    for (const index of at) {
      history[index] ??= [];
      history[index].push(access);
    }
    const read = mode === 'read' ? this.reads++ : undefined;
    this.order.push({ task, mode, array, at, values, read });
    return read;
  }

  /** Runs the accesses on ordinary arrays. What a task that may be cancelled has written is unknown: undefined. */
  run(mayBeCancelled: (task: number) => boolean) {
    const arrays = this.specs.map(({ type, length }) => new globalThis[type](length));
    const unknown = this.specs.map(({ length }) => new Uint8Array(length));
    const valueAt = (array: number, index: number) =>
      unknown[array][index] ? undefined : Number(arrays[array][index]);
    const reads: (number | undefined)[][] = [];
    for (const { task, mode, array, at, values, read } of this.order) {
      if (mode === 'read') reads[read] = at.map((index) => valueAt(array, index));
      else {
        for (const [position, index] of at.entries()) {
          if (mode === 'write') arrays[array][index] = elementOf(this.specs[array].type, values[position]);
          else arrays[array][index]++;
          if (mode === 'clobber' || mayBeCancelled(task)) unknown[array][index] = 1;
          else if (mode === 'write') unknown[array][index] = 0;
        }
      }
    }
    return { reads, final: arrays.map((elements, array) => Array.from(elements, (_, index) => valueAt(array, index))) };
  }
}
