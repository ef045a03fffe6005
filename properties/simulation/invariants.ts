import { tethersSlot } from '../../src/frozen/tethers.ts';
import { FIRST_WORKER, nodeOf, SERVICE } from '../../src/net/address.ts';
import { ARM_LIFELINE, WORK_SIGHTED } from '../../src/scheduler/messages.ts';
import { workerOf } from '../../src/scheduler/worker.ts';
import { stations } from '../../src/sync/station.ts';
import { Violation } from '../programs/history.ts';
import type { Event } from '../programs/program.ts';
import type { SimulatedCluster } from './cluster.ts';

/** No fence without an edge that crosses nodes. It does not hold under chaos, whose moves are not counted. */
export function checkFences(cluster: SimulatedCluster, events: readonly Event[]): void {
  // An atomic is an edge to the owner of its page, which may be any node.
  if (events.some((event) => event.atomic)) return;
  const totals = cluster.memories.map((memory) => memory.totals());
  const hasRunTasks = new Set(events.filter((event) => event.task !== undefined).flatMap(({ node, to }) => [node, to]));
  const tookPart = totals.map(({ remoteSteals }, node) => remoteSteals > 0 || hasRunTasks.has(node));
  const hasEdges = tookPart.filter(Boolean).length > 1;
  for (const [node, { releases, acquires }] of totals.entries()) {
    if (releases + acquires > 0 && !(hasEdges && tookPart[node])) {
      throw new Violation(`Node ${node} made ${releases} releases and ${acquires} acquires with no edge to another.`);
    }
  }
}

/** Does what the collectors would once the program has ended. */
export function loseAllTethers(cluster: SimulatedCluster): void {
  for (const thread of cluster.threads) {
    const tethers = tethersSlot.get(thread);
    for (const stake of tethers.stakes) cluster.on(thread, () => tethers.lose(stake));
  }
  cluster.runUntil(() => cluster.agenda.isEmpty);
}

/** For a cluster that has come to rest after its arrays were freed. */
export function checkNothingIsLeft(cluster: SimulatedCluster): void {
  loseAllTethers(cluster);
  const blocks = cluster.memories.map((memory) => memory.heap.liveBlocks());
  if (blocks.some((count) => count > 0)) {
    throw new Violation(`Left behind: blocks in the heaps of the nodes: ${blocks.join(' ')}.`);
  }
  for (const thread of cluster.threads) {
    const worker = thread.index >= FIRST_WORKER ? workerOf(thread) : undefined;
    const left = {
      barriers: stations.get(thread).barriers.reduce((count, { size }) => count + size, 0),
      'open requests': thread.post.openRequests,
      'waiting tasks': worker?.waits.list().length,
      'resident tasks': worker?.outcomes.residents.size,
    };
    for (const [what, count] of Object.entries(left)) {
      if (count > 0)
        throw new Violation(`Left behind: ${count} ${what} on thread ${thread.index} of node ${thread.settings.node}.`);
    }
  }
}

/** Call before the run. Gives a check for a cluster at rest: a node with no lifeline would never steal again. */
export function watchLifelines(cluster: SimulatedCluster): () => void {
  const armed = cluster.memories.map(() => 0);
  for (const node of armed.keys()) {
    const { post } = cluster.thread(node, SERVICE);
    const send = post.send.bind(post);
    post.send = (to, kind, ...rest) => {
      if (kind === ARM_LIFELINE) armed[node]++;
      if (kind === WORK_SIGHTED) armed[nodeOf(to)]--;
      send(to, kind, ...rest);
    };
  }
  return () => {
    if (armed.length > 1 && armed.includes(0)) throw new Violation(`Node ${armed.indexOf(0)} has stopped stealing.`);
  };
}
