import { LINE_WORDS } from './layout.ts';

const AWAKE = 0;
const ASLEEP = 1;

/**
 * Lets one thread sleep and lose no wake-up. The owner calls `prepare`, looks for work once more, and then calls
 * `cancel`, `wait` or `waitAsync`. Others publish work first and `ring` second. See src/deque/README.md.
 */
export class Doorbell {
  static readonly WORDS = LINE_WORDS;
  private readonly words: Int32Array;
  private readonly state: number;
  private readonly sleepers: number;
  /** Counts the owner's sleeps, so that a late `waitAsync` cannot end a newer one. */
  private sleeps = 0;
  private asyncWaits = 0;

  /** The word `sleepers` is shared by a group of bells, and is never less than the number of them asleep. */
  constructor(words: Int32Array, base: number, sleepers: number) {
    this.words = words;
    this.state = base;
    this.sleepers = sleepers;
  }

  prepare(): void {
    this.sleeps++;
    Atomics.add(this.words, this.sleepers, 1);
    if (Atomics.exchange(this.words, this.state, ASLEEP) === ASLEEP) Atomics.sub(this.words, this.sleepers, 1);
  }

  /** Says whether another thread rang since `prepare`, and so counts on this one to look for work. */
  cancel(): boolean {
    if (!this.rouse()) return true;
    if (this.asyncWaits > 0) Atomics.notify(this.words, this.state);
    return false;
  }

  /** Blocks. Says whether the bell was rung. */
  wait(milliseconds: number): boolean {
    Atomics.wait(this.words, this.state, ASLEEP, milliseconds);
    return this.cancel();
  }

  /** Like `wait`, but the event loop runs meanwhile. It does not keep the loop alive. */
  async waitAsync(milliseconds: number): Promise<boolean> {
    const sleep = this.sleeps;
    this.asyncWaits++;
    await Atomics.waitAsync(this.words, this.state, ASLEEP, milliseconds).value;
    this.asyncWaits--;
    return sleep !== this.sleeps || this.cancel();
  }

  /** For a thread that watches the bell of an owner who is yet to come. It leaves the bell as it is. */
  async untilRung(): Promise<void> {
    await Atomics.waitAsync(this.words, this.state, ASLEEP).value;
  }

  /** Any thread. Says whether this call woke the owner. */
  ring(): boolean {
    if (!this.isAsleep() || !this.rouse()) return false;
    Atomics.notify(this.words, this.state);
    return true;
  }

  isAsleep(): boolean {
    return Atomics.load(this.words, this.state) === ASLEEP;
  }

  private rouse(): boolean {
    if (Atomics.exchange(this.words, this.state, AWAKE) === AWAKE) return false;
    Atomics.sub(this.words, this.sleepers, 1);
    return true;
  }
}
