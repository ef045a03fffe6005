// Teams and cards are shared in the middle of a step, so for them one thread's step must be able to contain others'.
import { poll, stack } from '../../src/coroutine/unwinding.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { workerOf } from '../../src/scheduler/worker.ts';
import { currentThread } from '../../src/thread/thread.ts';
import type { SimulatedCluster } from './cluster.ts';

const MOST_EVENTS = 12;
const EMPTY_STACK = { ...stack };

/** For the code of a task: lets the other threads go on for a while. They may trip this one's poll. */
export function linger(cluster: SimulatedCluster): void {
  const { memory, index, random } = currentThread();
  const ownPoll = memory.pollWords(index);
  const ownStack = { ...stack };
  ownPoll.set(poll);
  Object.assign(stack, EMPTY_STACK, { trail: [] });
  cluster.meanwhile(Math.floor(random() ** 2 * MOST_EVENTS));
  Object.assign(stack, ownStack);
  poll.set(ownPoll);
}

/** Gives the workers the spins that they have on real threads. */
export function letWorkersSpin(cluster: SimulatedCluster): void {
  for (const thread of cluster.threads.filter(({ index }) => index >= FIRST_WORKER)) {
    const { teams } = workerOf(thread);
    const spinWhile = (isSame) => {
      while (isSame() && thread.random() < 0.9) linger(cluster);
      return !isSame();
    };
    teams.awaitChange = (words, index, value) => spinWhile(() => words[index] === value);
    teams.awaitRemote = (word) =>
      spinWhile(() => {
        if (thread.post.needsPolling) thread.post.poll();
        return thread.memory.heap.words[word] === 0;
      });
    teams.awaitNews = (news) => spinWhile(() => teams.news() === news);
  }
}
