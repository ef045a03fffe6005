import type { Definition } from '../../coroutine/definition.ts';
import { BREAK_EVEN, BREAK_EVEN_OF_RECURSION, TRIFLE, type Weight } from '../../values/weight.ts';
import { Finding } from './trial.ts';

// All times are in milliseconds.
/** A sample shows that a task is dear only if its copy costs this much, and that it pays only if it worked this long. */
export const TELLING = { copy: 0.75, work: 4, workOverDear: 200, workWithStops: 2000 };
/** The copy of a few dozen objects. */
const LIGHT = 0.025;
/** A collection, cold code or a lost core makes a sample seem to pay. So work answers for a copy of at most so many times its length. */
const MOST_STAKE = 8;

export const Verdict = { unknown: 0, pays: 1, dearArguments: 2, dearResults: 3 } as const;

/** What one worker knows of one task. */
export class Appraisal {
  readonly definition: Definition;
  verdict: number = Verdict.unknown;
  /** The work or the copy of the sample behind the verdict, whichever is more. A far smaller sample does not overturn it. */
  evidence = 0;
  /** The root in which it was last tried or judged. */
  rootId = Number.NaN;
  /** The dearest copy that waits for a verdict. */
  stake = 0;
  isRecursive = false;
  hasLargeArguments = false;
  /** Whether it needs no more trials. */
  isCleared = false;
  trialsRunOut = 0;
  nextSampleAt = Number.NEGATIVE_INFINITY;
  nextReviewAt = Number.NEGATIVE_INFINITY;
  /** The work of the samples that were long or ran with no stop, since the last that was dear. */
  private payingWork = 0;

  constructor(definition: Definition) {
    this.definition = definition;
  }

  /** What one sample says, which may be nothing. `finding` is that of the trial, if there is one. */
  verdictOn(
    { hasSpawned }: Sample,
    work: number,
    ofArguments: Weight,
    ofResult: Weight,
    finding: number | undefined,
  ): number {
    const cost = ofArguments.cost + ofResult.cost;
    const affordable = work * (this.isRecursive ? BREAK_EVEN_OF_RECURSION : BREAK_EVEN);
    if (cost > affordable && cost >= TRIFLE) this.payingWork = 0;
    else if (!hasSpawned || work >= TELLING.workWithStops) this.payingWork += work;
    if (finding === Finding.dear) return Verdict.dearResults;
    if (cost >= TELLING.copy && cost > affordable)
      return ofResult.cost > affordable ? Verdict.dearResults : Verdict.dearArguments;
    if (!ofArguments.isComplete || !ofResult.isComplete) return Verdict.unknown;
    if (this.stake > MOST_STAKE * this.payingWork) return Verdict.unknown;
    if (finding === Finding.pays && (cost < LIGHT || work >= TELLING.work)) return Verdict.pays;
    const isLong = work >= (this.verdict === Verdict.dearResults ? TELLING.workOverDear : TELLING.work);
    return isLong && cost <= affordable ? Verdict.pays : Verdict.unknown;
  }
}

/** A fiber as it started. */
export class Sample {
  readonly definition: Definition;
  readonly args: readonly unknown[];
  /** By a clock that stands still while samples are weighed. It is NaN for a fiber that was only refused. */
  startedAt = Number.NaN;
  disturbances = 0;
  refusedAt = Number.NaN;
  isPutOff = false;
  hasSpawned = false;

  constructor(definition: Definition, args: readonly unknown[]) {
    this.definition = definition;
    this.args = args;
  }
}
