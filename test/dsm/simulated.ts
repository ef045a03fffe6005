import { SimulatedCluster, withLayers } from '../../properties/simulation/cluster.ts';
import { drive } from '../../src/base/drive.ts';
import { alloc } from '../../src/dsm/api.ts';
import { Flag } from '../../src/dsm/array-memory.ts';
import { installDsm } from '../../src/dsm/install.ts';
import { Lifecycle } from '../../src/dsm/service/lifecycle.ts';
import { addressOf, FIRST_WORKER } from '../../src/net/address.ts';
import { KINDS } from '../../src/net/post.ts';

/** Stands for a steal or a join: it is fenced when it crosses nodes. */
export const EDGE = { id: KINDS.tools, name: 'edge', fenced: true };

function installEdges(thread) {
  thread.post.serve(EDGE, () => ({ answer: undefined }));
}

/** For tests that hand the array to other nodes with no edge. It waits until all have it. */
export function allocOnAll(cluster, thread, ...args) {
  const array = cluster.run(thread, () => alloc(...args));
  cluster.runUntil(() => !array.memory.has(Flag.unannounced));
  return array;
}

/** A simulated cluster with shared memory and no scheduler. Tests say where each step runs, and make the edges. */
export class Pages extends SimulatedCluster {
  constructor(options) {
    super({ assemble: withLayers(installDsm, installEdges), ...options });
  }

  /** Runs a generator on a worker of the node. */
  at(node, steps, worker = 0) {
    return this.run(this.worker(node, worker), () => drive(steps()));
  }

  start(node, steps, worker = 0) {
    return this.on(this.worker(node, worker), () => drive(steps()));
  }

  alloc(type, length, options) {
    return allocOnAll(this, this.worker(0), type, length, options);
  }

  edge(from, to) {
    const thread = this.worker(from);
    this.run(thread, () => thread.post.request(addressOf(to, FIRST_WORKER), EDGE, undefined));
  }

  /** Edges from one node to all, and back. */
  rendezvous(hub = 0) {
    const others = this.memories.map((_, node) => node).filter((node) => node !== hub);
    for (const node of others) this.edge(node, hub);
    for (const node of others) this.edge(hub, node);
  }

  read(node, array, lo = 0, hi = array.length) {
    return this.at(node, function* () {
      const view = yield* array.read(lo, hi);
      const copy = [...view];
      array.close(view);
      return copy;
    });
  }

  fill(node, array, value, lo = 0, hi = array.length, mode = 'write') {
    this.at(node, function* () {
      const view = yield* array[mode](lo, hi);
      view.fill(value);
      array.close(view);
    });
  }

  ownerOf(array, index) {
    return this.run(this.worker(0), () => array.ownerOf(index));
  }

  /** What the counters gained while the action ran and its messages ended. */
  cost(action) {
    this.settle();
    const before = this.totals();
    action();
    this.settle();
    return Object.fromEntries(Object.entries(this.totals()).map(([name, total]) => [name, total - before[name]]));
  }
}

/** Arrays that the action allocates count as far larger than the cache. */
export function asIfLarge(action) {
  const { allowance } = Lifecycle.prototype;
  Lifecycle.prototype.allowance = () => 0;
  try {
    return action();
  } finally {
    Lifecycle.prototype.allowance = allowance;
  }
}
