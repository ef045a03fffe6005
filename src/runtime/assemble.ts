import type { Clock } from '../base/clock.ts';
import type { Random } from '../base/random.ts';
import { installDsm } from '../dsm/install.ts';
import { installFrozen } from '../frozen/install.ts';
import { installLoops } from '../loops/install.ts';
import type { Loader } from '../modules/loader.ts';
import { FIRST_WORKER, MAIN, SERVICE } from '../net/address.ts';
import { createPost, type PostOptions } from '../net/create-post.ts';
import type { Fences } from '../net/post.ts';
import type { Transport } from '../net/transport.ts';
import { installScheduler } from '../scheduler/install.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { installSync } from '../sync/install.ts';
import { provideNeeds } from '../thread/receive.ts';
import type { Settings, Thread } from '../thread/thread.ts';
import { installObserving } from '../trace/install.ts';
import { serveNodeWaits, serveWorkerWaits } from './deadlock/report.ts';
import { servePulse } from './deadlock/waves.ts';
import { listenForFailures } from './failure.ts';
import { NodeState } from './node-state.ts';
import { countNodesComingUp } from './roll-call.ts';
import { serveStats } from './stats.ts';

export interface ThreadParts {
  readonly settings: Settings;
  readonly index: number;
  readonly memory: NodeMemory;
  readonly clock: Clock;
  readonly random: Random;
  readonly fail: (cause: unknown) => void;
  readonly loader: Loader;
  /** For the service thread, where there are several nodes. */
  readonly transport?: Transport;
  readonly attachWires?: PostOptions['attachWires'];
}

/** Joins the layers, which know nothing of each other, on one thread: a real one or a simulated one. */
export function assembleThread(parts: ThreadParts): Thread {
  const { settings, index, memory, clock, random, fail, loader, transport, attachWires } = parts;
  // The post comes first, and calls no fence before the memory layer is there.
  const fences = {} as Fences;
  const post = createPost({ settings, index, memory, clock, fail, transport, attachWires, fences });
  const thread: Thread = { settings, index, memory, post, clock, random, fail, scope: noScope };
  provideNeeds(thread, 'module', (key) => loader.load(key as string));
  Object.assign(fences, installObserving(thread, installDsm(thread)));
  installFrozen(thread);
  installScheduler(thread);
  installSync(thread);
  installLoops(thread);
  installRuntime(thread);
  return thread;
}

function installRuntime(thread: Thread): void {
  if (thread.index === SERVICE) {
    countNodesComingUp(thread);
    serveStats(thread);
    servePulse(thread);
    serveNodeWaits(thread);
  } else if (thread.index === MAIN) listenForFailures(thread);
  else {
    serveWorkerWaits(thread);
    new NodeState(thread.memory).markUp(thread.index - FIRST_WORKER);
  }
}

function noScope(): never {
  throw new Error('No task runs on the service thread.');
}
