import { nameArraysBySite } from '../dsm/inspect.ts';
import { isOwnFile } from '../modules/own-files.ts';
import { FIRST_WORKER, MAIN, SERVICE } from '../net/address.ts';
import { type Fences, KINDS, type Kind } from '../net/post.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Thread } from '../thread/thread.ts';
import { type Contents, readLog } from './log.ts';
import { Recorder } from './recorder.ts';

export const READ_CLOCK: Kind<undefined, number> = { id: KINDS.tools, name: 'read the clock', background: true };
export const READ_LOGS: Kind<undefined, Contents[]> = { id: KINDS.tools + 1, name: 'read the logs', background: true };

/** Does what `settings.observe` asks. Gives the fences to use in place of the given ones. */
export function installObserving(thread: Thread, fences: Fences): Fences {
  const { settings, index, post, clock, memory } = thread;
  if (settings.observe === undefined) return fences;
  if (index !== SERVICE) nameArraysBySite(thread, callerOutsideRuntime);
  if (settings.observe === 'stats' || index === MAIN) return fences;
  const recorder = new Recorder(thread);
  thread.observer = recorder;
  if (index !== SERVICE) return fences;
  post.serve(READ_CLOCK, () => ({ answer: clock.now() }));
  post.serve(READ_LOGS, () => ({ answer: logsOfNode(memory) }));
  return recorder.timing(fences);
}

/** By thread. */
export function logsOfNode(memory: NodeMemory): Contents[] {
  return Array.from({ length: FIRST_WORKER + memory.workers }, (_, thread) => readLog(memory, thread));
}

function callerOutsideRuntime(): string {
  const lines = (new Error().stack ?? '').split('\n').slice(1);
  const line = lines.find((text) => !isOwnFile(text) && /:\d+:\d+\)?$/.test(text));
  return line?.match(/([^/\\]+:\d+):\d+\)?$/)?.[1] ?? 'an unknown place';
}
