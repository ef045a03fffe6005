import { definedLoader } from '../../src/modules/loader.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { assembleThread } from '../../src/runtime/assemble.ts';
import { workerOf } from '../../src/scheduler/worker.ts';
import type { Thread } from '../../src/thread/thread.ts';
import { type ClusterOptions, SimulatedCluster } from './cluster.ts';

function step(thread: Thread): boolean {
  if (thread.index < FIRST_WORKER) return thread.post.drain();
  const worker = workerOf(thread);
  return worker.step() || worker.hasWork();
}

/** A simulated cluster with every layer of the runtime. Its tasks must be compiled, or be generators. */
export function simulatedRuntime(options: ClusterOptions): SimulatedCluster {
  return new SimulatedCluster({
    assemble: (parts) => assembleThread({ ...parts, loader: definedLoader }),
    step,
    ...options,
  });
}
