// Workers do not keep the process alive, so a write that a task began and did not await would be cut off at once.
import { setTimeout } from 'node:timers';
import { isLoading } from '../modules/loading.ts';
import { addressOf, FIRST_WORKER } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { FINISH } from './messages.ts';
import { NodeState } from './node-state.ts';

const LONGEST_WAIT_MS = 12;

/** For the end of the program. It blocks while the workers that are up have timers or I/O pending, but not for long. */
export function letWorkersFinish({ memory, post }: Thread): void {
  const state = new NodeState(memory);
  const workers = state.workersThatAreUp();
  for (const worker of workers) post.send(addressOf(0, FIRST_WORKER + worker), FINISH, undefined);
  state.awaitFinished(workers.length, LONGEST_WAIT_MS);
}

/** Call it once the worker has all that it keeps for itself. */
export function finishWhenAsked({ post }: Thread, state: NodeState): void {
  const own = process.getActiveResourcesInfo().length;
  const check = (): void => {
    if (isLoading() || process.getActiveResourcesInfo().length <= own) state.countFinished();
    else setTimeout(check, 1).unref();
  };
  post.on(FINISH, check);
}
