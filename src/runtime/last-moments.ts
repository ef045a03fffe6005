// Workers are ended from outside, at any moment. Two things should not be cut off: a write that a task began and did not
// await, and the running of a module with a top-level await, in which V8 would abort the whole process.
import { setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { addressOf, FIRST_WORKER } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { FINISH } from './messages.ts';
import { NodeState } from './node-state.ts';

// The longest waits, in milliseconds.
const FOR_PENDING_WORK = 12;
const FOR_MODULES = 1000;

/** For the process's `exit` event. It blocks. */
export function letWorkersFinish(thread: Thread): void {
  const state = new NodeState(thread.memory);
  const asked = askToFinish(thread, state);
  state.awaitFinished(() => state.finished >= asked, FOR_PENDING_WORK);
  state.awaitFinished(() => !state.isAnyLoading, FOR_MODULES);
}

export async function letWorkersStopLoading(thread: Thread): Promise<void> {
  const state = new NodeState(thread.memory);
  state.markEnding();
  if (state.isAnyLoading) askToFinish(thread, state);
  for (let waited = 0; state.isAnyLoading && waited < FOR_MODULES; waited++) await sleep(1);
}

function askToFinish({ post, settings }: Thread, state: NodeState): number {
  state.markEnding();
  const workers = state.workersThatAreUp();
  for (const worker of workers) post.send(addressOf(settings.node, FIRST_WORKER + worker), FINISH, undefined);
  return workers.length;
}

/** Call it once the worker has all the timers and ports that it keeps for itself. */
export function finishWhenAsked({ post, index }: Thread, state: NodeState): void {
  const worker = index - FIRST_WORKER;
  const own = process.getActiveResourcesInfo().length;
  const check = (): void => {
    if (state.isLoading(worker)) state.haltLoading(worker);
    else if (process.getActiveResourcesInfo().length <= own) state.countFinished();
    else setTimeout(check, 1).unref();
  };
  post.on(FINISH, check);
}
