// A worker must know every type that a value may hold, whatever the program imports.
import '../index.ts';
import { useEndingGate } from '../base/ending-gate.ts';
import { prepareWorker } from '../modules/worker-loader.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { WorkLoop } from '../scheduler/idle/work-loop.ts';
import { catchStrays } from '../scheduler/strays.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { usePorts } from '../thread/switchboard.ts';
import { setCurrentThread } from '../thread/thread.ts';
import { Rest } from './deadlock/rest.ts';
import { failure, reportFailure } from './failure.ts';
import { finishWhenAsked } from './last-moments.ts';
import { NodeState } from './node-state.ts';
import { writeOutputDirectly } from './output.ts';
import type { WorkerSetup } from './pool.ts';
import { PreloadingLoader } from './preload.ts';
import { realThread } from './real-thread.ts';
import { answerRollCall } from './roll-call.ts';

export function startWorker({ worker, settings, buffer, gate, modules, lockFile, preload, ports }: WorkerSetup): void {
  useEndingGate(gate);
  const index = FIRST_WORKER + worker;
  const memory = new NodeMemory(buffer);
  const state = new NodeState(memory);
  const fail = (cause: unknown): void => reportFailure(thread, cause);
  if (ports !== undefined) usePorts(memory, index, ports, state.hasStarted);
  writeOutputDirectly(state, lockFile);
  const loader = new PreloadingLoader(prepareWorker(modules, memory.pollWords(index)), state, worker);
  const thread = realThread({ settings, index, memory, fail, loader });
  setCurrentThread(thread);
  catchStrays(thread, (error) =>
    fail(failure(`Worker ${worker} of node ${settings.node} stopped on an uncaught error`, error)),
  );
  const rest = new Rest(state, worker);
  finishWhenAsked(thread, state);
  loader.start(thread.post, preload);
  memory.doorbell(index).cancel();
  answerRollCall(thread, state);
  new WorkLoop(thread)
    .run(rest)
    .catch((error) => fail(failure(`Worker ${worker} of node ${settings.node} broke down`, error)));
}
