import type { Clock } from '../../base/clock.ts';
import type { NodeMemory } from '../../shared/node-memory.ts';
import { type LinkWords, NetWord, sourcesIn } from './link-words.ts';
import type { OpenWires, Receive, ServiceWires } from './wires.ts';

/** How often the service thread looks whether lent sources are read, in milliseconds. Beside busy workers it takes a core. */
const LOOK = { besideSleepers: 1, besideWorkers: 4 };
/** A source that brings nothing for this many looks is taken back. */
const MOST_EMPTY_LOOKS = 16;
const RETRY_MS = 1;

export interface LenderOptions {
  readonly memory: NodeMemory;
  readonly clock: Clock;
  readonly words: LinkWords;
  readonly open: OpenWires;
  readonly receive: Receive;
  inTurn(work: () => void): void;
}

/**
 * The service thread's side of the direct wires. It stops listening to a source that is in use while a worker is awake, so
 * that a packet wakes no thread. Until it takes the source back, it reads it now and then, in case all workers compute.
 */
export class Lender {
  readonly wires: ServiceWires;
  private readonly options: LenderOptions;
  private isLooking = false;
  private isRetrying = false;
  private emptyLooks = 0;
  private arrivals = 0;

  constructor(options: LenderOptions) {
    const { memory, receive, open } = options;
    this.options = options;
    this.wires = open(memory, {
      receive,
      afterReading: (source) => this.lend(source),
      read: (source) => this.read([source]) && this.lend(source),
    });
  }

  /** Call it in a turn, when a worker has asked for it or a wire has something left to send. */
  attend(): void {
    const { clock, inTurn } = this.options;
    if (this.isUnattended()) this.takeBack();
    if (this.wires.attend() || this.isRetrying) return;
    this.isRetrying = true;
    clock.after(RETRY_MS, () => {
      this.isRetrying = false;
      inTurn(() => this.attend());
    });
  }

  readLent(): void {
    this.read(sourcesIn(this.options.words.lent));
  }

  /** Says whether there was a packet. */
  private read(sources: readonly number[]): boolean {
    const { words, receive } = this.options;
    let hasRead = false;
    const take: Receive = (from, packet) => {
      hasRead = true;
      words.words[NetWord.arrivals]++;
      receive(from, packet);
    };
    words.whileReading(() => {
      for (const source of sources) this.wires.read(source, take);
    });
    return hasRead;
  }

  private lend(source: number): void {
    const { words } = this.options;
    if (words.lent & (1 << source) || this.isUnattended() || !this.wires.stopListening(source)) return;
    Atomics.or(words.words, NetWord.lent, 1 << source);
    this.emptyLooks = 0;
    // The last worker may have gone to sleep without seeing the bit.
    if (this.isUnattended()) this.takeBack();
    this.lookLater();
  }

  private isUnattended(): boolean {
    const { memory } = this.options;
    return memory.sleepingWorkers() >= memory.workers;
  }

  private takeBack(): void {
    const { words } = this.options;
    words.whileReading(() => {
      for (const source of sourcesIn(words.lent)) {
        if (this.wires.listen(source)) Atomics.and(words.words, NetWord.lent, ~(1 << source));
      }
    });
  }

  private lookLater(): void {
    const { clock, memory, words } = this.options;
    if (this.isLooking || words.lent === 0) return;
    this.isLooking = true;
    clock.after(memory.sleepingWorkers() > 0 ? LOOK.besideSleepers : LOOK.besideWorkers, () => {
      this.isLooking = false;
      if (Atomics.exchange(words.words, NetWord.wasPolled, 0) === 0) this.readLent();
      this.emptyLooks = words.words[NetWord.arrivals] === this.arrivals ? this.emptyLooks + 1 : 0;
      this.arrivals = words.words[NetWord.arrivals];
      if (this.emptyLooks >= MOST_EMPTY_LOOKS || this.isUnattended()) this.takeBack();
      this.lookLater();
    });
  }
}
