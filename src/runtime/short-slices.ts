// Linux lets a thread that wakes take a busy core at once only if it asks for shorter slices than the one that runs there.
// Otherwise each message for the service thread waits out a worker's slice, which takes milliseconds.
import { systemCalls } from '../base/system.ts';

/** The numbers of sched_setattr and sched_getattr, for which most C libraries have no functions. */
const CALLS: Partial<Record<string, { set: number; get: number }>> = {
  x64: { set: 314, get: 315 },
  arm64: { set: 274, get: 275 },
};
/** The words of a `sched_attr`. */
const Attribute = { policy: 1, flags: 2, nice: 4, slice: 6, words: 12 } as const;
const THIS_THREAD = 0;
const ORDINARY_POLICY = 0;
const NOT_INHERITED = 1;
const SHORTEST_SLICE_NS = 100_000;

/** It changes no thread's share of a core, and needs no privilege. Before Linux 6.12 it has no effect. */
export function askForShortSlices(): void {
  const calls = process.platform === 'linux' ? CALLS[process.arch] : undefined;
  const system = calls && systemCalls();
  if (calls === undefined || system === undefined || system instanceof Error) return;
  const attributes = new Int32Array(Attribute.words);
  if (system.systemCall(calls.get, THIS_THREAD, attributes, attributes.byteLength, 0) !== 0) return;
  // A raised priority would be lost to the workers too.
  if (attributes[Attribute.policy] !== ORDINARY_POLICY || attributes[Attribute.nice] < 0) return;
  attributes[Attribute.flags] = NOT_INHERITED;
  attributes[Attribute.slice] = SHORTEST_SLICE_NS;
  system.systemCall(calls.set, THIS_THREAD, attributes, 0, 0);
}
