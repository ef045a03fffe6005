import fc from 'fast-check';
import { nestTrials } from '../loops/trial.ts';
import { schemeTrials } from '../rounds/trial.ts';
import { runTrial, type Trial, trials } from './trial.ts';

/** A smaller program runs in another order, so it gets several schedules in which to fail. */
const SCHEDULES_WHILE_SHRINKING = 8;
const MOST_SHRINKING_RUNS = 40_000;

export interface Failure {
  readonly trial: Trial;
  readonly error: Error;
}

/** One seed in four gives a nest of loops, and another an iterative scheme. */
function trialsFor(seed: number) {
  if (seed % 4 === 2) return schemeTrials;
  return seed % 4 === 0 ? nestTrials : trials;
}

export function trialOf(seed: number): Trial {
  return fc.sample(trialsFor(seed), { seed, numRuns: 1, unbiased: true })[0];
}

/** Runs a trial in its own schedule and the ones that follow, until it fails. */
export function failureOf(trial: Trial, schedules: number): Failure | undefined {
  for (let next = 0; next < schedules; next++) {
    const variant = { ...trial, schedule: trial.schedule + next };
    try {
      runTrial(variant);
    } catch (error) {
      return { trial: variant, error };
    }
  }
  return undefined;
}

/** The smallest trial found that fails as that of the seed does. */
export function shrink(seed: number): Failure {
  const gist = ({ error }: Failure) => `${error?.message}`.replace(/[-\d.]+/g, '').slice(0, 20);
  let smallest: Failure | undefined;
  let runs = 0;
  const holds = (trial: Trial) => {
    runs += SCHEDULES_WHILE_SHRINKING;
    const failure = runs > MOST_SHRINKING_RUNS ? undefined : failureOf(trial, SCHEDULES_WHILE_SHRINKING);
    if (failure === undefined || gist(failure) !== gist(smallest ?? failure)) return true;
    smallest = failure;
    return false;
  };
  fc.check(fc.property(trialsFor(seed), holds), { seed, numRuns: 1, unbiased: true });
  return smallest as Failure;
}
