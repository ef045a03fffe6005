// The side of a contender that runs in its own process. Once it is ready, it writes how many milliseconds its workers
// took to start. Then for each line `VARIANT` that it reads, it writes `MS ANSWER`.
import { createInterface } from 'node:readline';

export interface Trial<Result = unknown> {
  /** Not timed. */
  reset?(): unknown;
  run(variant: number): Result | Promise<Result>;
  /** Reduces a result to the number that is checked. Not timed. */
  answer?(result: Result): number | Promise<number>;
}

// biome-ignore lint/suspicious/noExplicitAny: each trial has its own kind of result
export type Trials = Record<string, () => Trial<any> | Promise<Trial<any>>>;

/** Serves the trial that the first argument names. */
export async function serve(trials: Trials, startWorkers?: () => Promise<unknown>): Promise<void> {
  const began = performance.now();
  await startWorkers?.();
  const startTime = startWorkers === undefined ? 0 : performance.now() - began;
  const trial = await trials[process.argv[2]]();
  console.log(startTime);
  for await (const line of createInterface({ input: process.stdin })) {
    if (line === 'quit') break;
    await trial.reset?.();
    const start = performance.now();
    const result = await trial.run(Number(line));
    const milliseconds = performance.now() - start;
    console.log(milliseconds, trial.answer === undefined ? result : await trial.answer(result));
  }
  process.stdin.destroy();
}
