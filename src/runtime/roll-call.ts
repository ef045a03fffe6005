// With several nodes, the workers of node 0 take no task before every worker of every node is up.

import type { Thread } from '../thread/thread.ts';
import { FIRST_SERVICE, NODE_IS_UP } from './messages.ts';
import { NodeState } from './node-state.ts';

export function countNodesComingUp(service: Thread): void {
  service.post.on(NODE_IS_UP, () => new NodeState(service.memory).arrive());
}

export function answerRollCall(worker: Thread, state: NodeState): void {
  const { node, nodes, workers } = worker.settings;
  if (nodes === 1) return;
  const arrivals = state.arrive();
  if (node === 0) state.awaitArrivals(workers + nodes - 1);
  else if (arrivals === workers) worker.post.send(FIRST_SERVICE, NODE_IS_UP, undefined);
}
