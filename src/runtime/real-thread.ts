import { systemClock } from '../base/clock.ts';
import { defaultWorkers } from '../base/machine.ts';
import { seededRandom } from '../base/random.ts';
import { definedLoader } from '../modules/loader.ts';
import { addressOf } from '../net/address.ts';
import { attachWires } from '../net/direct/attach.ts';
import type { Settings, Thread } from '../thread/thread.ts';
import { assembleThread, type ThreadParts } from './assemble.ts';
import type { Options } from './options.ts';

type RealParts = Omit<ThreadParts, 'clock' | 'random' | 'loader'> & Partial<Pick<ThreadParts, 'loader' | 'clock'>>;

export function realThread(parts: RealParts): Thread {
  const { node, chaos } = parts.settings;
  const seed = Math.imul(chaos ?? Math.random() * 2 ** 31, 0x01000193) ^ addressOf(node, parts.index);
  return assembleThread({
    loader: definedLoader,
    clock: systemClock,
    attachWires,
    random: seededRandom(seed),
    ...parts,
  });
}

/** What node 0 tells the other nodes when a runtime starts. */
export interface Briefing {
  readonly options: Options;
  readonly epoch: number;
  readonly observe: Settings['observe'];
  readonly hasKernels: boolean;
}

export interface NodeIdentity {
  readonly node: number;
  readonly nodes: number;
  readonly localNodes: number;
}

export function settingsFor(
  { node, nodes, localNodes }: NodeIdentity,
  { options, epoch, observe, hasKernels }: Briefing,
): Settings {
  const { workers = defaultWorkers(localNodes), cacheBytes, chaos } = options;
  return { node, nodes, workers, cacheBytes, chaos, epoch, observe, hasKernels, simulated: false };
}
