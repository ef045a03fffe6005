import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { type Stats, statsFrom } from '../shared/counters.ts';
import type { Thread } from '../thread/thread.ts';
import { askEveryNode } from './ask.ts';
import { GET_STATS } from './messages.ts';

export function serveStats(service: Thread): void {
  service.post.serve(GET_STATS, () => ({ answer: service.memory.totals() }));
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
