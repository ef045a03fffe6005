import { merged, type VectorClock } from './clocks.ts';
import type { Event } from './program.ts';

/** What the fences promise by themselves, whatever the tasks that caused them go on to do. */
export class FenceEdges {
  private readonly happenedOn: VectorClock[] = [];
  private readonly visibleOn: VectorClock[] = [];
  private readonly underWay = new Map<number, VectorClock>();
  private released: VectorClock = [];

  before({ node }: Event, clock: VectorClock): VectorClock {
    return merged(clock, this.visibleOn[node] ?? []);
  }

  after({ node }: Event, clock: VectorClock): void {
    this.happenedOn[node] = merged(clock, this.happenedOn[node] ?? []);
  }

  releaseBegins({ node, fence }): void {
    this.underWay.set(fence, this.happenedOn[node] ?? []);
  }

  releaseEnds({ fence }): void {
    this.released = merged(this.released, this.underWay.get(fence));
  }

  acquireBegins({ fence }): void {
    this.underWay.set(fence, this.released);
  }

  acquireEnds({ node, fence }): void {
    this.visibleOn[node] = merged(this.visibleOn[node] ?? [], this.underWay.get(fence));
  }
}
