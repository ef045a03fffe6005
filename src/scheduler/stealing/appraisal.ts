// What the samples of one task show. A collection, cold code or a lost core only ever adds to a sample's time, so one that
// is dear is believed, and one that pays needs support. All times are in milliseconds.
import type { Definition } from '../../coroutine/definition.ts';
import { BREAK_EVEN, BREAK_EVEN_OF_RECURSION, TRIFLE } from '../../values/weight.ts';

/** A sample shows that a task is dear only if its copy costs this much, and that it pays only if it worked this long. */
export const TELLING = { copy: 0.75, work: 1 };
/** So many samples in a row are not all made long by noise. */
const IN_A_ROW = 3;
/** Nor is one by more than this. A mistake about results costs more, since their size is not known at the offer. */
const NOISE = { ofArguments: 50, ofResults: 200 };

/** Gambles take about this share of the time at most. */
const SHARE_OF_GAMBLES = 1 / 16;

export const Verdict = { unknown: 0, pays: 1, dearArguments: 2, dearResults: 3 } as const;

export interface Reading {
  readonly startedAt: number;
  readonly work: number;
  readonly argumentCost: number;
  readonly resultCost: number;
  /** Otherwise the costs may be more. */
  readonly isComplete: boolean;
}

/** What one worker knows of one task. */
export class Appraisal {
  readonly definition: Definition;
  /** Names the task to other workers. */
  readonly key: string;
  verdict: number = Verdict.unknown;
  isRecursive = false;
  hasLargeArguments = false;
  /** The root of its latest sample, and the latest in which it was tried. */
  sampledIn = Number.NaN;
  triedIn = Number.NaN;
  /** Whether it needs no more trials. */
  isCleared = false;
  trialsRunOut = 0;
  nextSampleAt = Number.NEGATIVE_INFINITY;
  nextWeighingAt = Number.NEGATIVE_INFINITY;
  /** Its siblings are taken to be like an offer that was found too large, or to weigh them would cost more than to run them. */
  noTrifleUntil = Number.NEGATIVE_INFINITY;
  shortestWork = Number.POSITIVE_INFINITY;
  /** Large offers wait till then, after some that failed or were not known to pay. */
  restsUntil = Number.NEGATIVE_INFINITY;
  private gamblesPaidOffAt = Number.NEGATIVE_INFINITY;
  private last: Reading | undefined = undefined;
  /** The copy that the samples behind the verdict paid for, or did not. A smaller sample does not overturn it. */
  private evidence = 0;
  private paidInARow = 0;
  private costOfLastPaid = 0;

  constructor(definition: Definition) {
    this.definition = definition;
    this.key = `${definition.index} ${definition.module}`;
  }

  get verdictInThisRoot(): number {
    return this.evidence > 0 ? this.verdict : Verdict.unknown;
  }

  /** Another root may bring other input, so any sample of it overturns the verdict. Only a recursion stays dear till then. */
  enterRoot(rootId: number): void {
    if (rootId === this.sampledIn) return;
    this.sampledIn = rootId;
    this.evidence = 0;
    if (this.isRecursive || this.verdict <= Verdict.pays) return;
    this.verdict = Verdict.unknown;
    this.nextSampleAt = Number.NEGATIVE_INFINITY;
  }

  /** Whether a sample could overturn a verdict all by itself. */
  isBeyondNoise(work: number): boolean {
    return this.verdict > Verdict.pays && work > this.noise;
  }

  /** So many gambles of this cost may be open at once, beside this one. */
  noteGamble(now: number, cost: number, mostOpen: number): void {
    const rest = cost / SHARE_OF_GAMBLES;
    this.gamblesPaidOffAt = Math.max(now, this.gamblesPaidOffAt) + rest;
    this.restsUntil = this.gamblesPaidOffAt - mostOpen * rest;
  }

  take(reading: Reading): void {
    const { work, resultCost, isComplete } = reading;
    const share = this.isRecursive ? BREAK_EVEN_OF_RECURSION : BREAK_EVEN;
    const cost = costOf(reading);
    // Noise in one sample would be in all that enclose it, so each is judged by what it adds.
    const inner = this.last?.isComplete && this.last.startedAt >= reading.startedAt ? this.last : undefined;
    const [newWork, newCost] = [work - (inner?.work ?? 0), cost - (inner === undefined ? 0 : costOf(inner))];
    const least = Math.max(cost, this.verdict > Verdict.pays ? this.evidence : 0);
    const surelyPaid = share * (work - this.noise);
    this.last = reading;
    this.shortestWork = Math.min(this.shortestWork, work);
    if (isComplete && surelyPaid >= least) this.decide(Verdict.pays, surelyPaid);
    else if (cost > share * work || (newCost >= TRIFLE && newCost > share * newWork)) {
      if (cost >= this.costOfLastPaid || this.verdict > Verdict.pays) this.paidInARow = 0;
      const isOfResults = resultCost - (inner?.resultCost ?? 0) > share * newWork || resultCost > share * work;
      if (cost >= Math.max(TELLING.copy, this.evidence))
        this.decide(isOfResults ? Verdict.dearResults : Verdict.dearArguments, cost);
    } else if (isComplete && newWork >= TELLING.work && share * work >= least) {
      this.costOfLastPaid = cost;
      // Other tasks are offered while there is no verdict, so little hangs on it.
      const needed = this.isRecursive || this.verdict !== Verdict.unknown ? IN_A_ROW : 1;
      if (++this.paidInARow >= needed) this.decide(Verdict.pays, share * newWork);
    }
  }

  private get noise(): number {
    return this.verdict === Verdict.dearResults ? NOISE.ofResults : NOISE.ofArguments;
  }

  private decide(verdict: number, evidence: number): void {
    this.evidence = verdict === this.verdict ? Math.max(this.evidence, evidence) : evidence;
    if (verdict === Verdict.pays && this.verdict !== verdict)
      this.restsUntil = this.gamblesPaidOffAt = Number.NEGATIVE_INFINITY;
    this.verdict = verdict;
  }
}

function costOf({ argumentCost, resultCost }: Reading): number {
  return argumentCost + resultCost;
}

/** A fiber as it started. */
export class Sample {
  readonly definition: Definition;
  readonly args: readonly unknown[];
  /** By the appraiser's clock, and by the real one. They are NaN for a fiber that was only refused. */
  startedAt = Number.NaN;
  began = Number.NaN;
  /** How many fibers had come or gone by then. */
  traffic = 0;
  refusedAt = Number.NaN;
  isPutOff = false;

  constructor(definition: Definition, args: readonly unknown[]) {
    this.definition = definition;
    this.args = args;
  }
}
