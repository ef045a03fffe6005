import type { Fiber } from '../fibers/fiber.ts';

const MOST_NEWCOMERS = 16;

/** The fibers on a worker that have an id, by which others can cancel them. */
export class Residents {
  private readonly byId = new Map<number, Fiber>();
  /** Most fibers end within a few steps, and a map that they all passed through would be rebuilt all the time. */
  private readonly newcomers: Fiber[] = [];

  get size(): number {
    this.admitNewcomers();
    return this.byId.size;
  }

  add(fiber: Fiber): void {
    if (this.newcomers.push(fiber) > MOST_NEWCOMERS) this.admitNewcomers();
  }

  get(id: number): Fiber | undefined {
    this.admitNewcomers();
    return this.byId.get(id);
  }

  remove(fiber: Fiber): void {
    const { newcomers, byId } = this;
    const index = newcomers.lastIndexOf(fiber);
    // Order matters: a fiber that has come back must replace its earlier self.
    if (index === newcomers.length - 1 && index >= 0) newcomers.pop();
    else if (index >= 0) newcomers.splice(index, 1);
    else if (fiber.id !== 0 && byId.get(fiber.id) === fiber) byId.delete(fiber.id);
  }

  private admitNewcomers(): void {
    for (const fiber of this.newcomers.splice(0)) this.byId.set(fiber.id, fiber);
  }
}
