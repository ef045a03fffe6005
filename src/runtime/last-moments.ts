// Workers are ended from outside, at any moment. Before that, those that answer finish their writes and run their `exit`
// hooks. None is ended while it runs a module with a top-level await, in which V8 would abort the whole process.
import { setImmediate, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { addressOf, FIRST_WORKER } from '../net/address.ts';
import { Board } from '../scheduler/board.ts';
import type { Thread } from '../thread/thread.ts';
import { FINISH } from './messages.ts';
import { NodeState, Stage } from './node-state.ts';

// The longest waits, in milliseconds.
const FOR_WRITES = 2000;
export const FOR_WORKERS = FOR_WRITES + 1000;
/** A worker in plain code does not answer. One that has only just ended a task does. */
const FOR_A_BUSY_WORKER = 50;

/** Node's names for I/O that ends by itself. Sockets, servers and timers may last for ever. */
const REQUEST = /Req|(Write|Shutdown|Connect|Send)Wrap|^Immediate$/;

/** For the process's `exit` event. It blocks. */
export function letWorkersFinish(thread: Thread): void {
  const state = new NodeState(thread.memory);
  for (const isOver = askToFinish(thread, state); !isOver(); ) state.awaitFinishing(1);
}

export async function letWorkersStop(thread: Thread, how: 'in order' | 'at once'): Promise<void> {
  const state = new NodeState(thread.memory);
  state.markEnding();
  if (how === 'at once' && !state.isAnyLoading) return;
  const isOver = askToFinish(thread, state);
  while (!isOver() && (how === 'in order' || state.isAnyLoading)) await sleep(1);
}

/** Gives a test of whether there is no more to wait for. */
function askToFinish({ post, settings, memory }: Thread, state: NodeState): () => boolean {
  const [board, start] = [new Board(memory), performance.now()];
  state.markEnding();
  const workers = state.workersThatAreUp();
  const wereIdle = workers.map((worker) => board.idleTime(worker, 0) >= 0);
  for (const worker of workers) post.send(addressOf(settings.node, FIRST_WORKER + worker), FINISH, undefined);
  return () => {
    const waited = performance.now() - start;
    const isAwaited = (worker: number, at: number): boolean => {
      const stage = state.stageOf(worker);
      if (stage !== Stage.working) return stage === Stage.finishing;
      return wereIdle[at] || state.isLoading(worker) || waited < FOR_A_BUSY_WORKER;
    };
    return waited > FOR_WORKERS || !workers.some(isAwaited);
  };
}

export function finishWhenAsked({ post, index }: Thread, state: NodeState): void {
  const worker = index - FIRST_WORKER;
  const check = (deadline: number): void => {
    if (state.isLoading(worker)) state.haltLoading(worker);
    if (performance.now() < deadline && process.getActiveResourcesInfo().some((name) => REQUEST.test(name))) {
      setTimeout(check, 1, deadline).unref();
      return;
    }
    try {
      process.emit('exit', 0);
    } catch (error) {
      console.error(error);
    }
    state.reach(worker, Stage.finished);
  };
  post.on(FINISH, () => {
    state.reach(worker, Stage.finishing);
    // What the last task left to a microtask or to the next tick has not begun yet.
    setImmediate(check, performance.now() + FOR_WRITES);
  });
}
