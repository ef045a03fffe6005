import { setInterval } from 'node:timers';
import type { NodeState } from '../node-state.ts';
import { whenLoopIsEmpty } from './event-loop.ts';

const LONGEST_DELAY = 2 ** 31 - 1;
/** By then V8 has ended the background jobs of this thread, which Node would wait for and which may need the thread. */
const SETTLED_MS = 100;

/** Keeps a worker's thread alive, and finds out for the waves whether it has a timer or I/O pending. */
export class Rest {
  private readonly state: NodeState;
  private readonly worker: number;
  private readonly anchor = setInterval(() => {}, LONGEST_DELAY);
  private asleepSince = Number.POSITIVE_INFINITY;

  constructor(state: NodeState, worker: number) {
    this.state = state;
    this.worker = worker;
    whenLoopIsEmpty(() => {
      this.anchor.ref();
      this.asleepSince = Number.POSITIVE_INFINITY;
      state.markAtRest(worker);
    });
    void this.heedWaves();
  }

  begin(): void {
    this.asleepSince = performance.now();
  }

  end(): void {
    this.anchor.ref();
    this.asleepSince = Number.POSITIVE_INFINITY;
    this.state.markAwake(this.worker);
  }

  private async heedWaves(): Promise<never> {
    for (;;) {
      await this.state.nextWave();
      if (performance.now() - this.asleepSince > SETTLED_MS) this.anchor.unref();
    }
  }
}
