import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { Counter, type Stats, statsFrom, WorkerCounter } from '../shared/counters.ts';
import type { Thread } from '../thread/thread.ts';
import { askEveryNode } from './ask.ts';
import { GET_STATS, GET_WORKER_FIGURES, type WorkerFigures } from './messages.ts';

export function serveStats(service: Thread): void {
  service.post.serve(GET_STATS, () => ({ answer: service.memory.totals() }));
  service.post.serve(GET_WORKER_FIGURES, () => ({ answer: figuresOfWorkers(service) }));
}

function figuresOfWorkers({ memory }: Thread): WorkerFigures[] {
  return Array.from({ length: memory.workers }, (_, worker) => {
    const counters = memory.counters(FIRST_WORKER + worker);
    return {
      busy: counters[WorkerCounter.busy],
      steals: counters[Counter.steals] + counters[WorkerCounter.remoteSteals],
      bytesCopied: counters[WorkerCounter.bytesCopied],
    };
  });
}

/** By node, and then by worker. */
export function figuresOfAllWorkers(thread: Thread): Future<WorkerFigures[][]> {
  return thread.settings.nodes === 1 ? fulfilled([figuresOfWorkers(thread)]) : askEveryNode(thread, GET_WORKER_FIGURES);
}

export function statsOfAllNodes(thread: Thread): Future<Stats> {
  if (thread.settings.nodes === 1) return fulfilled(thread.memory.totals());
  const totals = drive(sumOverNodes(thread));
  thread.scope().track(totals);
  return totals;
}

function* sumOverNodes(thread: Thread): Steps<Stats> {
  const parts = yield* askEveryNode(thread, GET_STATS);
  return statsFrom((name) => parts.reduce((sum, part) => sum + part[name], 0));
}
