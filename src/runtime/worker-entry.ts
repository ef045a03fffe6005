// What the pool runs on each worker.
import { MessagePort, threadId } from 'node:worker_threads';
import { Tinypool } from 'tinypool';
// Whatever is imported after the module hooks are in place must pass through them, which is slower.
import '../index.ts';
import { prepareWorker } from '../modules/worker-loader.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { untilWoken, workUntilQuiet } from '../scheduler/work-loop.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { setCurrentThread, type Thread } from '../thread/thread.ts';
import { Rest } from './deadlock/rest.ts';
import { failure, reportFailure } from './failure.ts';
import { NodeState } from './node-state.ts';
import { writeOutputDirectly } from './output.ts';
import type { WorkerSetup } from './pool.ts';
import { realThread } from './real-thread.ts';
import { passStartGate } from './start-gate.ts';

let running: Thread | undefined;
let endJob = (): void => {};

/** A job lasts until the worker is next quiet. */
export default function job(): Promise<void> {
  return new Promise((resolve) => {
    endJob = resolve;
    if (running === undefined) running = start(Tinypool.workerData);
    else running.memory.doorbell(running.index).ring();
  });
}

function start({ settings, buffer, modules, lockFile, threadIds }: WorkerSetup): Thread {
  const worker = threadIds.indexOf(threadId);
  const index = FIRST_WORKER + worker;
  const memory = new NodeMemory(buffer);
  const state = new NodeState(memory);
  const fail = (cause: unknown): void => reportFailure(thread, cause);
  unrefPortsOfPool();
  writeOutputDirectly(state, lockFile);
  const loader = prepareWorker(modules, memory.pollWords(index));
  const thread = realThread({ settings, index, memory, fail, loader });
  setCurrentThread(thread);
  passStartGate(thread, state);
  live(thread, state).catch((error) => fail(failure(`Worker ${worker} of node ${settings.node} broke down`, error)));
  return thread;
}

async function live(thread: Thread, state: NodeState): Promise<never> {
  const rest = new Rest(state, thread.index - FIRST_WORKER);
  for (;;) {
    await workUntilQuiet(thread);
    endJob();
    rest.begin();
    await untilWoken(thread);
    rest.end();
  }
}

/** They would pass for pending I/O, and the pool does not hand them out. Jobs still arrive. */
function unrefPortsOfPool(): void {
  const handles = (process as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? [];
  for (const handle of handles) if (handle instanceof MessagePort) handle.unref();
}
