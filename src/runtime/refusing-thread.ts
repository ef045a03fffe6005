import { MAIN } from '../net/address.ts';
import { rootsOf } from '../scheduler/roots.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import type { Settings, Thread } from '../thread/thread.ts';
import { ProgramScope } from './program-scope.ts';
import { realThread } from './real-thread.ts';

/** The program's thread where no runtime can be had. Roots and other ops reject, as callers expect of a promise. */
export function refusingThread(settings: Settings, error: Error): Thread {
  const main = realThread({ settings, index: MAIN, memory: NodeMemory.create(settings.workers), fail() {} });
  const scope = new ProgramScope(main.scope(), () => {});
  scope.failAll(error);
  main.scope = () => scope;
  const roots = rootsOf(main);
  roots.onChange = () => queueMicrotask(() => roots.failAll(error));
  return main;
}
