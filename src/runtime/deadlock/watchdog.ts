import { clearInterval, setInterval } from 'node:timers';
import { FULFILLED } from '../../base/future.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';
import type { Thread } from '../../thread/thread.ts';
import { TELLS_OF_EMPTY_LOOP, whenLoopIsEmpty } from './event-loop.ts';
import { Waves } from './waves.ts';

const WAVE_EVERY_MS = 200;

/** Keeps the process alive while the program waits for the runtime, and notices when it would wait for ever. */
export class Watchdog {
  private readonly waves: Waves;
  private readonly memory: NodeMemory;
  private readonly onDeadlock: () => void;
  /** Also what keeps the process alive. */
  private readonly timer = setInterval(() => this.tick(), WAVE_EVERY_MS).unref();
  private isWaiting = false;
  private isInWave = false;

  constructor(main: Thread, onDeadlock: () => void) {
    this.waves = new Waves(main);
    this.memory = main.memory;
    this.onDeadlock = onDeadlock;
  }

  setWaiting(isWaiting: boolean): void {
    if (isWaiting === this.isWaiting) return;
    this.isWaiting = isWaiting;
    whenLoopIsEmpty(undefined);
    if (isWaiting) this.timer.ref();
    else this.timer.unref();
  }

  stop(): void {
    this.setWaiting(false);
    clearInterval(this.timer);
  }

  private tick(): void {
    if (!TELLS_OF_EMPTY_LOOP) return;
    if (this.timer.hasRef() && this.memory.sleepingWorkers() >= this.memory.workers) this.ifStill(() => this.letGo());
  }

  /** The program may yet send on a channel or start a root. It cannot once its own event loop has run empty. */
  private letGo(): void {
    this.timer.unref();
    whenLoopIsEmpty(() => {
      whenLoopIsEmpty(undefined);
      this.timer.ref();
      this.ifStill(this.onDeadlock);
    });
  }

  private ifStill(act: () => void): void {
    if (this.isInWave) return;
    this.isInWave = true;
    const still = this.waves.standsStill();
    still.subscribe(() => {
      this.isInWave = false;
      if (still.state === FULFILLED && still.value === true && this.isWaiting) act();
    });
  }
}
