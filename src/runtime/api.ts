import type { Op } from '../base/op.ts';
import { isMain } from '../modules/loading.ts';
import type { Stats } from '../shared/counters.ts';
import { currentThread, currentThreadIfAny } from '../thread/thread.ts';
import { nextSettings, setOptions, stopRuntime } from './lifecycle.ts';
import { checkOptions, type Options } from './options.ts';
import { statsOfAllNodes } from './stats.ts';

export type { Options, Stats };

/**
 * Says what the next runtime is like; an option left out has its default. Call it before first use, or after
 * `shutdown`. Command-line flags win over it. On a worker it does nothing, so it may stand outside `if (isMain)`.
 *
 * @example
 * configure({ nodes: 2, workers: 4 });
 *
 * @throws For an unknown or wrong option, and for a change while the runtime is running.
 */
export function configure(options: Options): void {
  const checked = checkOptions(options);
  if (isMain) setOptions(checked);
}

/**
 * Ends the workers and local nodes. Roots that are still running reject, and shared arrays are gone. The next task
 * starts a fresh runtime. Optional: an idle runtime never keeps the process alive.
 */
export async function shutdown(): Promise<void> {
  if (!isMain) throw new Error('shutdown() is for the main program. A task ends by returning or throwing.');
  await stopRuntime();
}

/** The number of nodes, and of workers on this one. It does not start the runtime. */
export function topology(): { nodes: number; workers: number } {
  const { nodes, workers } = currentThreadIfAny()?.settings ?? nextSettings();
  return { nodes, workers };
}

/** Totals over all nodes since the runtime started. */
export function stats(): Op<Stats> {
  return statsOfAllNodes(currentThread());
}
