import { defaultWorkers } from '../../base/machine.ts';
import { checkOptions, type Options } from '../../runtime/options.ts';

/** A program that sizes itself by its workers would show no parallelism with one. */
const LEAST_USUAL_WORKERS = 2;
const usualWorkers = Math.max(LEAST_USUAL_WORKERS, defaultWorkers(1));

let flags: Options = {};
let configured: Options = {};

export function setFlags(given: Options): void {
  flags = given;
}

export function configure(options: Options): void {
  configured = checkOptions(options);
}

/** What the program is told. All of it runs on this thread all the same. */
export function topology(): { nodes: number; workers: number } {
  return { nodes: flags.nodes ?? configured.nodes ?? 1, workers: flags.workers ?? configured.workers ?? usualWorkers };
}
