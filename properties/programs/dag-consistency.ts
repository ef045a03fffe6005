import { knows } from './clocks.ts';
import { type Access, Violation } from './history.ts';

interface Write {
  /** Absent for the zero that an element starts with. */
  readonly access?: Access;
  /** Absent where it may be any. */
  readonly value?: number;
}

const FIRST_ZERO: Write = { value: 0 };

function precedes(earlier: Access | undefined, later: Access | undefined): boolean {
  if (later === undefined || earlier === later) return false;
  return earlier === undefined || knows(later.clock, earlier.task, earlier.tick);
}

/** The definition: each read gives the value of a write that is not after it, and not hidden by a write between them. */
export function checkDagConsistency(accesses: readonly Access[], rule: string): void {
  const writesTo: Write[][][] = [];
  for (const access of accesses) {
    if (access.values === undefined) continue;
    writesTo[access.array] ??= [];
    const elements = writesTo[access.array];
    for (const [position, index] of access.at.entries()) {
      elements[index] ??= [FIRST_ZERO];
      elements[index].push({ access, value: access.values[position] });
    }
  }
  for (const read of accesses) {
    for (const [position, got] of read.got?.entries() ?? []) {
      const index = read.at[position];
      const writes = writesTo[read.array]?.[index] ?? [FIRST_ZERO];
      const isVisible = ({ access }: Write) =>
        access !== read &&
        !precedes(read, access) &&
        !writes.some((between) => precedes(access, between.access) && between.access && precedes(between.access, read));
      if (writes.some((write) => (write.value ?? got) === got && isVisible(write))) continue;
      const allowed = writes.filter(isVisible).map(describe).join(', or ');
      throw new Violation(
        `${rule}: task ${read.task} on node ${read.node} read ${got} from element ${index} of array ${read.array}, ` +
          `but may only see ${allowed}.`,
      );
    }
  }
}

function describe({ access, value }: Write): string {
  return access === undefined ? 'the first 0' : `${value} from task ${access.task} on node ${access.node}`;
}
