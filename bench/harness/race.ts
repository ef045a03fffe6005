import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { PROJECT, usableCores } from './commands.ts';

export interface Contender {
  readonly name: string;
  readonly command: readonly string[];
  /** Ways to run, such as chunk sizes. The one with the best median counts. */
  readonly variants?: readonly number[];
  /** It runs once on each core, since those of a virtual machine may differ in speed. The quickest counts. */
  readonly isSerial?: boolean;
  /** It is not JavaScript, and does not say when it is ready. */
  readonly isNative?: boolean;
}

export interface RaceOptions {
  /** Without it, all must agree in each round with the first contender. */
  readonly expected?: number;
  readonly tolerance?: number;
  /** Rounds between the first and those that count as warm. */
  readonly warmUps?: number;
  readonly rounds?: number;
  /** How many fresh processes give a first run. */
  readonly starts?: number;
}

/** Lets threads that spin for more work fall asleep before the next contender runs. */
const SETTLING_MS = 30;
/** Lets the last workers of a process come up before the next process starts. */
const STARTING_MS = 150;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Medians, in milliseconds. */
export interface Times {
  readonly warm: number;
  /** In a fresh process whose workers have started. */
  readonly first: number;
  /** To start those workers, if it has any and says so. */
  readonly start: number | undefined;
}

/** A contender on one core, or on all. */
interface Runner extends Contender {
  readonly startTimes: number[];
  readonly firstTimes: number[];
  /** For each variant. */
  readonly warmTimes: number[][];
}

function runnersOf(contender: Contender): Runner[] {
  const cores = contender.isSerial ? usableCores().slice(0, 2) : [];
  const commands =
    cores.length === 0 ? [contender.command] : cores.map((core) => ['taskset', '-c', core, ...contender.command]);
  return commands.map((command) => ({
    ...contender,
    command,
    startTimes: [],
    firstTimes: [],
    warmTimes: (contender.variants ?? [0]).map(() => []),
  }));
}

/** Runs the contenders in turn, round after round, each in a process that stays up. */
export async function race(
  workload: string,
  contenders: readonly Contender[],
  options: RaceOptions = {},
): Promise<Map<string, Times>> {
  const { warmUps = 2, rounds = 5, starts = 3 } = options;
  const runners = contenders.flatMap(runnersOf);
  for (let start = 1; start <= starts; start++) {
    await runHeat(
      workload,
      runners,
      start === starts ? { ...options, warmUps, rounds } : { ...options, warmUps: 0, rounds: 0 },
    );
  }
  return new Map(
    contenders.map(({ name }) => {
      const own = runners.filter((runner) => runner.name === name);
      const best = (lists: number[][]): number => Math.min(...lists.map(median));
      const first = best(own.map(({ firstTimes }) => firstTimes));
      const warm = rounds === 0 ? first : best(own.flatMap(({ warmTimes }) => warmTimes));
      return [name, { warm, first, start: best(own.map(({ startTimes }) => startTimes)) || undefined }];
    }),
  );
}

async function runHeat(
  workload: string,
  runners: readonly Runner[],
  { expected, tolerance = 0, warmUps = 0, rounds = 0 }: RaceOptions,
): Promise<void> {
  const processes: Process[] = [];
  try {
    for (const { command, isNative, startTimes } of runners) {
      const started = start([...command, workload]);
      processes.push(started);
      startTimes.push(isNative ? 0 : (await started.read())[0]);
      await setTimeout(STARTING_MS);
    }
    for (let round = 0; round <= warmUps + rounds; round++) {
      let right = expected;
      for (const [index, { name, variants = [0], firstTimes, warmTimes }] of runners.entries()) {
        for (const [way, variant] of variants.slice(0, round === 0 ? 1 : undefined).entries()) {
          const [milliseconds, answer] = await processes[index].ask(variant);
          right ??= answer;
          if (!(Math.abs(answer - right) <= tolerance * Math.abs(right)))
            throw new Error(`${name} gave ${answer} for ${workload}, not ${right}.`);
          if (round === 0) firstTimes.push(milliseconds);
          if (round > warmUps) warmTimes[way].push(milliseconds);
          await setTimeout(SETTLING_MS);
        }
      }
    }
  } finally {
    await Promise.all(processes.map((each) => each.stop()));
  }
}

interface Process {
  read(): Promise<number[]>;
  ask(variant: number): Promise<number[]>;
  stop(): Promise<void>;
}

function start([file, ...args]: readonly string[]): Process {
  const child = spawn(file, args, { cwd: PROJECT, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const read = async (): Promise<number[]> => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`${[file, ...args].join(' ')} ended early.`);
    return value.split(' ').map(Number);
  };
  child.stdin.on('error', () => {});
  return {
    read,
    ask(variant) {
      child.stdin.write(`${variant}\n`);
      return read();
    },
    async stop() {
      child.stdin.end('quit\n');
      await closed;
    },
  };
}
