/** Some milliseconds' worth. After that the other thread is taken to be idle. */
const SPINS = 300_000;
const LINE = 32;
const NEXT_JOB = 2 * LINE;
const FIRST_SUM = (3 * LINE) / 2;

/** One of two threads that run the same code, with no runtime between them. */
export class Pair {
  static readonly BYTES = 1024;
  readonly rank: number;
  private readonly words: Int32Array;
  private readonly sums: Float64Array;
  private meetings = 0;

  constructor(buffer: SharedArrayBuffer, rank: number) {
    this.rank = rank;
    this.words = new Int32Array(buffer);
    this.sums = new Float64Array(buffer);
  }

  /** A barrier. */
  meet(): void {
    const { words } = this;
    const meeting = ++this.meetings;
    const [own, other] = [this.rank * LINE, (1 - this.rank) * LINE];
    Atomics.store(words, own, meeting);
    if (Atomics.load(words, other + 1) !== 0) Atomics.notify(words, own);
    for (let spins = 0; Atomics.load(words, other) < meeting; spins++) {
      if (spins < SPINS) continue;
      Atomics.store(words, own + 1, 1);
      Atomics.wait(words, other, meeting - 1);
      Atomics.store(words, own + 1, 0);
    }
  }

  /** Meets, and gives both threads the sum of their parts. */
  sum(part: number): number {
    const first = FIRST_SUM + 2 * (this.meetings % 2);
    this.sums[first + this.rank] = part;
    this.meet();
    return this.sums[first] + this.sums[first + 1];
  }

  half(lo: number, hi: number): [lo: number, hi: number] {
    const middle = Math.floor((lo + hi) / 2);
    return this.rank === 0 ? [lo, middle] : [middle, hi];
  }

  /** Each thread takes the next job whenever it is free. */
  sumOfJobs<Job>(jobs: readonly Job[], perform: (job: Job) => number): number {
    let part = 0;
    for (let job = this.takeJob(); job < jobs.length; job = this.takeJob()) part += perform(jobs[job]);
    const sum = this.sum(part);
    Atomics.store(this.words, NEXT_JOB, 0);
    this.meet();
    return sum;
  }

  private takeJob(): number {
    return Atomics.add(this.words, NEXT_JOB, 1);
  }
}
