import type { Clock } from '../../base/clock.ts';
import type { Lanes } from './lanes.ts';
import { GUEST_MILLISECONDS } from './turn-policy.ts';
import type { Turns } from './turns.ts';

const NONE = -1;

/** A guest is a parcel of the inbox for which a busy worker puts its own work aside. It has one at a time. */
export class Guests {
  private readonly clock: Clock;
  private readonly lanes: Lanes;
  private readonly turns: Turns;
  /** The guest's work is in the lanes after this one. */
  private lastOwnLane = NONE;
  private admittedAt = 0;
  private timeInSlice = 0;

  constructor(clock: Clock, lanes: Lanes, turns: Turns) {
    this.clock = clock;
    this.lanes = lanes;
    this.turns = turns;
  }

  get hasRoom(): boolean {
    return this.lastOwnLane === NONE && this.timeInSlice < GUEST_MILLISECONDS && this.turns.ready.length === 0;
  }

  noteAdmission(): void {
    this.lastOwnLane = this.lanes.newest;
    this.admittedAt = this.clock.now();
  }

  /** Call between steps. A guest has left once it has ended, or waits. */
  noteStep(): void {
    if (this.lastOwnLane === NONE || this.turns.hasWorkAfter(this.lastOwnLane)) return;
    this.lastOwnLane = NONE;
    this.timeInSlice += this.clock.now() - this.admittedAt;
  }

  /** A guest that is still here becomes the worker's own. */
  endSlice(): void {
    this.lastOwnLane = NONE;
    this.timeInSlice = 0;
  }
}
