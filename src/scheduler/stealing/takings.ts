// A thief's account of whether what it steals is worth its copy. Each copy here has cost the victim about as much, so a
// thief whose tasks are shorter than that only slows the victim down. All times are in milliseconds.
import type { Clock } from '../../base/clock.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { INTERNAL } from '../../modules/registry.ts';
import { whyTaskStayed } from '../../values/advice.ts';
import { weigh } from '../../values/weight.ts';
import type { Stays } from './stays.ts';

/** The victim's part of a copy, over the thief's. */
const VICTIMS_SHARE = 2;
/** Flat records decode far quicker than they encode. So the victim's part is at least this share of the reckoned copy. */
const SHARE_OF_ENCODING = 1 / 2;
/** A thief that rests earns this share of the time, so it finds out when tasks have grown. */
const IDLE_INCOME = 1 / 16;
/** The most that one task can lose, and the balance can owe. It rises above the least only for dear copies in a row. */
const STAKE = { least: 1, most: 16 };
/** Or one stake, if that is more. */
const MOST_SAVED = 4;
/** A copy that is reckoned to cost less is not the reason why a task is too short. */
const WORTH_BLAME = 0.002;
const OBJECTS_WEIGHED = 64;

export class Takings {
  private readonly clock: Clock;
  private readonly stays: Stays;
  private balance = MOST_SAVED;
  private settledAt: number;
  private restsUntil = Number.NEGATIVE_INFINITY;
  private isOpen = false;
  private copyTime = 0;
  /** As reckoned: for the first arguments since `open`, which stand for the others, and for all. */
  private encodingOfOne = 0;
  private encodingTime = 0;
  private lastCost = 0;
  /** The latest that was copied, for the warning. */
  private task: Definition | undefined = undefined;
  private args: readonly unknown[] = [];
  private result: unknown = undefined;

  constructor(clock: Clock, stays: Stays) {
    this.clock = clock;
    this.stays = stays;
    this.settledAt = clock.now();
  }

  get isResting(): boolean {
    return this.balance < 0 && this.clock.now() < this.restsUntil;
  }

  /** The worker has stolen something, and works for another until `close`. */
  open(): void {
    this.close();
    const now = this.clock.now();
    this.balance += (now - this.settledAt) * IDLE_INCOME;
    this.settledAt = now;
    this.isOpen = true;
  }

  /** Between two tasks, for a thief that does not become idle. */
  mayGoOn(): boolean {
    if (this.copyTime > 0) this.open();
    return this.balance >= 0;
  }

  /** Gives what `noteArguments` and `noteResult` need. */
  beginCopy(): number {
    return this.isOpen ? this.clock.now() : 0;
  }

  noteArguments(began: number, task: Definition | undefined, args: readonly unknown[]): void {
    if (!this.charge(began)) return;
    this.encodingOfOne ||= SHARE_OF_ENCODING * weigh(args, OBJECTS_WEIGHED).cost;
    this.encodingTime += this.encodingOfOne;
    this.task = task;
    this.args = args;
  }

  noteResult(began: number, task: Definition | undefined, result: unknown): void {
    if (!this.charge(began)) return;
    if (task !== this.task) this.args = [];
    this.task = task;
    this.result = result;
  }

  /** Its own offers are no work done for the victim. */
  noteOffer(began: number): void {
    if (this.isOpen) this.settledAt += this.clock.now() - began;
  }

  close(): void {
    if (!this.isOpen) return;
    const now = this.clock.now();
    const work = now - this.settledAt - this.copyTime;
    const cost = Math.max(VICTIMS_SHARE * this.copyTime, this.encodingTime);
    // One alone may have been a stall.
    const stake = Math.max(STAKE.least, Math.min(STAKE.most, cost, this.lastCost));
    const gain = Math.max(-stake, work - cost);
    this.lastCost = cost;
    this.balance = Math.max(-stake, Math.min(Math.max(MOST_SAVED, stake), this.balance + gain));
    this.restsUntil = now - this.balance / IDLE_INCOME;
    if (this.balance < 0 && gain < 0) this.explainRest(Math.min(this.restsUntil - now, -gain / IDLE_INCOME));
    this.settledAt = now;
    this.isOpen = false;
    this.copyTime = this.encodingOfOne = this.encodingTime = 0;
    this.task = this.result = undefined;
    this.args = [];
  }

  private charge(began: number): boolean {
    if (this.isOpen) this.copyTime += this.clock.now() - began;
    return this.isOpen;
  }

  private explainRest(rest: number): void {
    const { task, args, result } = this;
    if (task === undefined || task.module === INTERNAL) return;
    this.stays.noteIdleTime(task, rest, () => {
      const [ofArguments, ofResult] = [args, [result]].map((values) => weigh(values, OBJECTS_WEIGHED).cost);
      if (ofArguments + ofResult < WORTH_BLAME) return undefined;
      return whyTaskStayed(task, ofResult > ofArguments ? undefined : args);
    });
  }
}
