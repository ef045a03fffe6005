import type { Clock } from '../../base/clock.ts';

/** The time that a worker's tasks take: a clock that stands still while anything has stopped it. */
export class WorkClock {
  private readonly clock: Clock;
  private stops = 0;
  private stoppedAt = 0;
  private timeOff = 0;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  now(): number {
    return (this.stops > 0 ? this.stoppedAt : this.clock.now()) - this.timeOff;
  }

  stop(): void {
    if (this.stops++ === 0) this.stoppedAt = this.clock.now();
  }

  start(): void {
    if (--this.stops === 0) this.timeOff += this.clock.now() - this.stoppedAt;
  }
}
