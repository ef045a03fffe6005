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
}

export interface RaceOptions {
  /** Without it, all must agree in each round with the first contender. */
  readonly expected?: number;
  readonly tolerance?: number;
  readonly warmUps?: number;
  readonly rounds?: number;
}

/** Lets threads that spin for more work fall asleep before the next contender starts. */
const SETTLING_MS = 30;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export interface Times {
  /** The best median, in milliseconds. */
  readonly best: number;
  /** The first run in a fresh process, with whatever starting and compiling its set-up has left to do. */
  readonly first: number;
  /** For a serial contender, what both cores would take if the work could be shared at no cost. */
  readonly shared?: number;
}

function onEachCore(contender: Contender): Contender[] {
  const cores = contender.isSerial ? usableCores().slice(0, 2) : [];
  if (cores.length === 0) return [contender];
  return cores.map((core) => ({ ...contender, command: ['taskset', '-c', core, ...contender.command] }));
}

/** Runs the contenders in turn, round after round, each in a process that stays up. */
export async function race(
  workload: string,
  contenders: readonly Contender[],
  { expected, tolerance = 0, warmUps = 2, rounds = 5 }: RaceOptions = {},
): Promise<Map<string, Times>> {
  const runners = contenders
    .flatMap(onEachCore)
    .map((contender) => ({ ...contender, process: start([...contender.command, workload]) }));
  const firsts = new Map<string, number>();
  const lanes = runners.flatMap((runner) =>
    (runner.variants ?? [0]).map((variant) => ({ runner, variant, times: [] as number[] })),
  );
  try {
    for (let round = -warmUps; round < rounds; round++) {
      let right = expected;
      for (const { runner, variant, times } of lanes) {
        const [milliseconds, answer] = await runner.process.ask(variant);
        right ??= answer;
        if (!(Math.abs(answer - right) <= tolerance * Math.abs(right))) {
          throw new Error(`${runner.name} gave ${answer} for ${workload}, not ${right}.`);
        }
        if (!firsts.has(runner.name)) firsts.set(runner.name, milliseconds);
        if (round >= 0) times.push(milliseconds);
        await setTimeout(SETTLING_MS);
      }
    }
  } finally {
    await Promise.all(runners.map((runner) => runner.process.stop()));
  }
  return new Map(
    contenders.map(({ name, isSerial }) => {
      const medians = lanes.filter(({ runner }) => runner.name === name).map(({ times }) => median(times));
      const shared = isSerial && medians.length === 2 ? 1 / (1 / medians[0] + 1 / medians[1]) : undefined;
      return [name, { best: Math.min(...medians), first: Number(firsts.get(name)), shared }];
    }),
  );
}

function start([file, ...args]: readonly string[]): { ask(variant: number): Promise<number[]>; stop(): Promise<void> } {
  const child = spawn(file, args, { cwd: PROJECT, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  child.stdin.on('error', () => {});
  return {
    async ask(variant) {
      child.stdin.write(`${variant}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error(`${[file, ...args].join(' ')} ended early.`);
      return value.split(' ').map(Number);
    },
    async stop() {
      child.stdin.end('quit\n');
      await closed;
    },
  };
}
