import { type Fiber, Place } from '../fibers/fiber.ts';

/**
 * Says where a backlog is out of serial order. A parent that queues children in several steps lays each batch on its
 * elders. To keep them in order would cost each child a pass over the rest, so that is left to the end of a turn.
 */
export class Elders {
  /** The indices at which a batch lies on elders, lowest first. */
  private readonly marks: number[] = [];

  get areCovered(): boolean {
    return this.marks.length > 0;
  }

  /** The parent's newest children begin at that index. */
  noteBatch(fibers: readonly Fiber[], index: number, parent: Fiber): void {
    const { marks } = this;
    if (index > (marks.at(-1) ?? 0) && isWaitingChild(fibers[index - 1], parent)) marks.push(index);
  }

  /** The entry must be the last. */
  remove(index: number): void {
    const { marks } = this;
    if (marks.length > 0 && marks[marks.length - 1] > index) marks.pop();
  }

  /** Those that are covered, in serial order. All of them come before whatever else lies above the first. */
  among(fibers: readonly Fiber[]): Set<Fiber> {
    const elders = new Set<Fiber>();
    let floor = 0;
    for (const mark of this.marks) {
      const { owner } = fibers[mark - 1];
      for (let index = mark - 1; index >= floor && isWaitingChild(fibers[index], owner); index--)
        elders.add(fibers[index]);
      floor = mark;
    }
    return elders;
  }
}

export function eldersFirst(fibers: Fiber[], elders: ReadonlySet<Fiber>): Fiber[] {
  if (elders.size === 0) return fibers;
  const rest = new Set(fibers);
  return [...[...elders].filter((elder) => rest.delete(elder)), ...rest];
}

function isWaitingChild(fiber: Fiber, parent: Fiber | undefined): boolean {
  return fiber.owner === parent && (fiber.isUnstarted || fiber.place === Place.away);
}
