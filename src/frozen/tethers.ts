// A tether tells when nothing in the cluster can reach something any more. See README.md.
import { collectGarbage } from '../base/collecting.ts';
import { drive } from '../base/drive.ts';
import { type Future, fulfilled, PENDING, rejected } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { Collector } from '../dsm/garbage.ts';
import { serviceOf } from '../net/address.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import type { Packing } from '../values/extension.ts';
import { countOn, createTetherDeposit, type Farewell, letGo, sendFarewell } from './deposits.ts';
import { COLLECT, COUNT_ON, type Place, RELEASE } from './messages.ts';

/** The node and place of a tether's first deposit. */
type Anchor = [node: number, ...Place];

/** It begins as a `Locator` does. */
export type TetherLocator = [id: number, node: number, ...Place, nodeBound: undefined, ...Anchor];

/** What a thread has for a tether. It does not keep the tether alive. */
interface Stake {
  readonly farewell: Farewell | undefined;
  /** Absent until it is first encoded. */
  locator: TetherLocator | undefined;
}

/** Whatever refers to one keeps it. */
export class Tether {
  readonly #stake: Stake;
  readonly #tethers: Tethers;

  constructor(tethers: Tethers, stake: Stake) {
    this.#tethers = tethers;
    this.#stake = stake;
  }

  /** Gives the index of its need. */
  pack(packing: Packing): number {
    try {
      return packing.need('tether', this.#tethers.locate(this, this.#stake));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return packing.refuse(`a reference (${error.message})`);
    }
  }
}

/** The word of the region with the least KiB in the heap since the last collection. The first is the deposits' lock. */
const LEAST_USED = 1;
/** The share of the heap by which it may grow, beyond doubling, before tethers are collected by force. */
const SLACK = 1 / 32;

/** What a tether counts for, which is well over its size. Its stake outlives one collection, so V8 alone would put each off for longer. */
const BYTES_OF_A_TETHER = 1024;

export const tethersSlot = threadSlot<Tethers>();

/** The tethers of one thread. */
export class Tethers {
  readonly stakes = new Set<Stake>();
  private readonly thread: Thread;
  private readonly byId = new Map<number, Pick<WeakRef<Tether>, 'deref'>>();
  private readonly arriving = new Map<number, Future<Tether>>();
  private readonly collector = new Collector();
  private readonly registry = new FinalizationRegistry<Stake>((stake) => {
    this.collector.noteCollection();
    this.lose(stake);
  });

  constructor(thread: Thread) {
    this.thread = thread;
    thread.post.on(COLLECT, () => {
      if (this.stakes.size > 0) collectGarbage();
    });
  }

  /** The farewell is sent once this tether, and every copy of it, is gone. */
  create(farewell: Farewell): Tether {
    if (!this.thread.settings.simulated) this.relievePressure();
    return this.watch({ farewell, locator: undefined });
  }

  locate(tether: Tether, stake: Stake): TetherLocator {
    if (stake.locator !== undefined) return stake.locator;
    const { node } = this.thread.settings;
    const place = createTetherDeposit(this.thread, stake.farewell as Farewell);
    const id = place[1];
    stake.locator = [id, node, ...place, undefined, node, ...place];
    this.remember(id, tether);
    return stake.locator;
  }

  obtain([id, node, pointer, serial, , ...anchor]: TetherLocator): Future<Tether> {
    const known = this.byId.get(id)?.deref();
    if (known !== undefined) return fulfilled(known);
    const here = this.thread.settings.node;
    if (anchor[0] === here || node === here) {
      const place: Place = anchor[0] === here ? [anchor[1], anchor[2]] : [pointer, serial];
      return countOn(this.thread, place) ? fulfilled(this.adopt(place, anchor)) : rejected(gone());
    }
    const arrival = this.arriving.get(id) ?? drive(this.fetch(anchor));
    if (arrival.state === PENDING) {
      this.arriving.set(id, arrival);
      arrival.subscribe(() => this.arriving.delete(id));
    }
    return arrival;
  }

  /** What the collector does once the tether is gone. A simulation has no collector. */
  lose(stake: Stake): void {
    const { thread, byId } = this;
    const { locator } = stake;
    if (!this.stakes.delete(stake)) return;
    if (locator === undefined) sendFarewell(thread, stake.farewell as Farewell);
    else {
      // A newer copy may have the id by now.
      if (thread.settings.simulated || !byId.get(locator[0])?.deref()) byId.delete(locator[0]);
      letGo(thread, [locator[2], locator[3]]);
    }
  }

  close(): void {
    this.stakes.clear();
  }

  /** It counts on the anchor, and not on the sender's deposit, so that no chain grows as a tether is passed around. */
  private *fetch(anchor: Anchor): Steps<Tether> {
    const { thread } = this;
    const [node, ...first] = anchor;
    if (!(yield* thread.post.request(serviceOf(node), COUNT_ON, first)).answer) throw gone();
    return this.adopt(createTetherDeposit(thread, [node, RELEASE.id, ...first]), anchor);
  }

  private adopt(place: Place, anchor: Anchor): Tether {
    const id = anchor[2];
    const locator: TetherLocator = [id, this.thread.settings.node, ...place, undefined, ...anchor];
    const tether = this.watch({ farewell: undefined, locator });
    this.remember(id, tether);
    return tether;
  }

  /** A WeakRef keeps its target until the event loop's next turn, which would be all the clusters of a simulation. */
  private remember(id: number, tether: Tether): void {
    this.byId.set(id, this.thread.settings.simulated ? { deref: () => tether } : new WeakRef(tether));
  }

  private watch(stake: Stake): Tether {
    const tether = new Tether(this, stake);
    this.stakes.add(stake);
    if (this.thread.settings.simulated) return tether;
    this.registry.register(tether, stake);
    this.collector.dropped(BYTES_OF_A_TETHER);
    return tether;
  }

  /** V8 does not know that a small object may keep a large value in the node's heap. */
  private relievePressure(): void {
    const { memory, post } = this.thread;
    const region = memory.region('frozen');
    const used = memory.heap.usedBytes >> 10;
    const least = region[LEAST_USED];
    if (used < least) region[LEAST_USED] = used;
    if (used <= 2 * least + (SLACK * memory.buffer.byteLength) / 1024) return;
    if (Atomics.compareExchange(region, LEAST_USED, least, used) === least) post.broadcast(COLLECT, undefined);
  }
}

function gone(): Error {
  return new Error(
    'A channel, barrier or handle was gone before it arrived: the message that held it had been let go.',
  );
}
