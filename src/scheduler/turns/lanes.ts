import type { Fiber } from '../fibers/fiber.ts';

/**
 * Says which lane each entry of a backlog is in. The work of one lane is in serial order, so what lies below can wait
 * for what is above. A fiber that runs out of that order opens a new lane. Later lanes have higher numbers.
 */
export class Lanes {
  /** That of the fiber that is running or is to run next. */
  current = 0;
  /** The number of the newest lane. */
  newest = 0;
  /** The fiber that comes next in serial order if it is woken now: the last to run, or the parent that its end woke. */
  heir: Fiber | undefined = undefined;
  /** For each run of entries that are in one lane: the lane, and the index of its first entry. */
  private readonly lanes: number[] = [];
  private readonly starts: number[] = [];

  /** Whether an entry is in a lane other than the current one. */
  get isMixed(): boolean {
    const { lanes } = this;
    return lanes.length > 1 || (lanes.length === 1 && lanes[0] !== this.current);
  }

  /** How many have entries. One whose entries do not lie together counts more than once. */
  get count(): number {
    return this.lanes.length;
  }

  /** That of the last entry, of which there must be one. */
  get last(): number {
    return this.lanes[this.lanes.length - 1];
  }

  open(): number {
    return ++this.newest;
  }

  /** For a fiber that is to run, and does not come from the backlog. */
  enter(fiber: Fiber | undefined): Fiber | undefined {
    if (fiber !== undefined && fiber !== this.heir) this.current = this.open();
    return fiber;
  }

  /** For an entry of the last run: the index of the next one down in its lane, or -1. */
  findBelow(index: number): number {
    const { lanes, starts } = this;
    if (index > starts[starts.length - 1]) return index - 1;
    const run = lanes.length > 1 ? lanes.lastIndexOf(this.last, -2) : -1;
    return run < 0 ? -1 : starts[run + 1] - 1;
  }

  /** Gives the entries of each lane, from the bottom up. */
  divide(entries: readonly Fiber[]): Map<number, Fiber[]> {
    const { starts } = this;
    const entriesOf = new Map(this.lanes.map((lane) => [lane, [] as Fiber[]]));
    for (const [run, lane] of this.lanes.entries()) {
      const own = entriesOf.get(lane) as Fiber[];
      for (const entry of entries.slice(starts[run], starts[run + 1])) own.push(entry);
    }
    return entriesOf;
  }

  add(index: number, lane: number): void {
    if (index > 0 && this.last === lane) return;
    this.lanes.push(lane);
    this.starts.push(index);
  }

  /** The entry must be the last. */
  remove(index: number): void {
    if (this.starts[this.starts.length - 1] !== index) return;
    this.lanes.pop();
    this.starts.pop();
  }
}
