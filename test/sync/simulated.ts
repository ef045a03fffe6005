import { SimulatedCluster, withLayers } from '../../properties/simulation/cluster.ts';
import { drive } from '../../src/base/drive.ts';
import { Future, PENDING } from '../../src/base/future.ts';
import { installFrozen } from '../../src/frozen/install.ts';
import { SERVICE } from '../../src/net/address.ts';
import { installSync } from '../../src/sync/install.ts';
import { tasksSlot } from '../../src/thread/tasks.ts';
import { currentThread } from '../../src/thread/thread.ts';

export const TOPOLOGIES = [
  [1, 1],
  [1, 3],
  [2, 1],
  [4, 2],
];

export function sleep(milliseconds) {
  const over = new Future();
  currentThread().clock.after(milliseconds, () => over.resolve());
  return over;
}

export const dawdle = () => sleep(currentThread().random() ** 4 * 3);

/**
 * A cluster with only this layer, on the weakest memory that the fences allow: a node sees another's write only
 * if that node released after it, and this one acquired after that.
 */
export class World extends SimulatedCluster {
  constructor(nodes, workers, seed, options = {}) {
    const seen = Array.from({ length: nodes }, () => new Set());
    const released = new Set();
    const counts = { fences: 0 };
    const fence = (from, to) => {
      counts.fences++;
      const writes = [...from];
      const done = dawdle();
      done.subscribe(() => writes.map((write) => to.add(write)));
      return done;
    };
    const weakMemory = (thread) => {
      const own = seen[thread.settings.node];
      tasksSlot.set(thread, { cancellation: () => undefined });
      return { releaseAll: () => fence(own, released), acquireAll: () => fence(released, own) };
    };
    super({ nodes, workers, seed, assemble: withLayers(weakMemory, installFrozen, installSync), ...options });
    Object.assign(this, { seen, counts });
    this.users = this.threads.filter((thread) => thread.index !== SERVICE);
  }

  write() {
    const write = {};
    this.seen[currentThread().settings.node].add(write);
    return write;
  }

  sees(write) {
    return this.seen[currentThread().settings.node].has(write);
  }

  anyUser() {
    return this.users[Math.floor(this.main.random() * this.users.length)];
  }

  start(thread, body) {
    return this.on(thread, () => drive(body()));
  }

  /** Runs until all have ended, and gives their results. */
  finish(futures) {
    this.runUntil(() => futures.every((future) => future.state !== PENDING));
    return futures.map((future) => future.take());
  }

  /** Messages and fences while `action` runs. */
  costOf(action) {
    this.settle();
    const [messages, fences] = [this.totals().messages, this.counts.fences];
    action();
    this.settle();
    return { messages: this.totals().messages - messages, fences: this.counts.fences - fences };
  }

  liveBlocks() {
    this.settle();
    return this.memories.reduce((sum, memory) => sum + memory.heap.liveBlocks(), 0);
  }
}

export function forSeeds(nodes, workers, check) {
  for (let seed = 1; seed <= 40; seed++) {
    try {
      check(new World(nodes, workers, seed));
    } catch (cause) {
      throw new Error(`Seed ${seed} fails.`, { cause });
    }
  }
}

/** Waits for an op that is cancelled at a random moment, and gives `CANCELLED` if that won. */
export const CANCELLED = Symbol('cancelled');
export function* impatiently(op) {
  dawdle().subscribe(() => op.cancel(CANCELLED));
  try {
    return yield* op;
  } catch (error) {
    if (error !== CANCELLED) throw error;
    return CANCELLED;
  }
}
