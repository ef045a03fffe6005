// Runs generated programs in the simulation, and kills nodes of real jobs. docs/checking.md has the options.
import { readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runJobWithKills } from './losses/kills.ts';
import { type Failure, failureOf, shrink, trialOf } from './simulation/search.ts';
import { runTrial } from './simulation/trial.ts';

const USAGE =
  'Usage: npm run soak -- [COUNT] [--seed FIRST] [--kills JOBS], or npm run soak -- [SCHEDULES] --replay FILE [--journal]';
const PROGRAMS_FOR_A_JOB = 500;
const REPORT_EVERY = 10_000;

function wholeNumber(text: string, name: string): number {
  if (/^\d{1,10}$/.test(text)) return Number(text);
  console.error(`${name} must be a whole number, not "${text}".\n${USAGE}`);
  process.exit(2);
}

function fail({ error, trial }: Failure, showJournal = false): never {
  if (showJournal) {
    const events = [];
    try {
      runTrial(trial, events);
    } catch {
      for (const event of events) console.log(JSON.stringify(event));
    }
  }
  console.error(error?.stack ?? error);
  process.exit(1);
}

function soak(first: number, count: number): void {
  console.log(`Running ${count} programs from seed ${first}.`);
  const totals = { programs: 0 };
  for (let seed = first; seed < first + count; seed++) {
    try {
      for (const [name, figure] of Object.entries(runTrial(trialOf(seed)))) totals[name] = (totals[name] ?? 0) + figure;
    } catch (error) {
      console.error(
        `Seed ${seed} failed: ${error?.message}\nReplay it with: npm run soak -- 1 --seed ${seed}\nShrinking...`,
      );
      const smallest = shrink(seed);
      const file = join(tmpdir(), `untied-trial-${seed}.json`);
      writeFileSync(file, JSON.stringify(smallest.trial));
      console.error(`${JSON.stringify(smallest.trial)}\nReplay that with: npm run soak -- --replay ${file} --journal`);
      fail(smallest);
    }
    if (++totals.programs % REPORT_EVERY === 0) console.log(`${totals.programs} passed.`);
  }
  console.log(JSON.stringify(totals));
}

async function killJobs(first: number, count: number): Promise<void> {
  console.log(`Killing nodes in ${count} real jobs from seed ${first}.`);
  const totals = {};
  for (let seed = first; seed < first + count; seed++) {
    try {
      for (const [name, figure] of Object.entries(await runJobWithKills(seed)))
        totals[name] = (totals[name] ?? 0) + figure;
    } catch (error) {
      console.error(`${error?.stack}\nTry it again with: npm run soak -- 0 --kills 1 --seed ${seed}`);
      process.exit(1);
    }
  }
  console.log(JSON.stringify(totals));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string' },
    kills: { type: 'string' },
    replay: { type: 'string' },
    journal: { type: 'boolean' },
  },
});
if (values.replay === undefined) {
  const first = values.seed === undefined ? Math.floor(Math.random() * 2 ** 30) : wholeNumber(values.seed, '--seed');
  const count = wholeNumber(positionals[0] ?? '100000', 'COUNT');
  const jobs =
    values.kills === undefined ? Math.floor(count / PROGRAMS_FOR_A_JOB) : wholeNumber(values.kills, '--kills');
  if (count > 0) soak(first, count);
  if (jobs > 0) await killJobs(first, jobs);
} else {
  const trial = JSON.parse(readFileSync(values.replay, 'utf8'));
  const failure = failureOf(trial, wholeNumber(positionals[0] ?? '1', 'SCHEDULES'));
  if (failure !== undefined) fail(failure, values.journal);
  console.log('It passes.');
}
