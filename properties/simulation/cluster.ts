import type { Clock } from '../../src/base/clock.ts';
import { type Future, fulfilled, PENDING } from '../../src/base/future.ts';
import { seededRandom } from '../../src/base/random.ts';
import { addressOf, FIRST_WORKER, MAIN, SERVICE } from '../../src/net/address.ts';
import { createPost } from '../../src/net/create-post.ts';
import { type MemoryTransport, memoryNetwork } from '../../src/net/memory-network.ts';
import type { Fences } from '../../src/net/post.ts';
import { trafficOf } from '../../src/net/traffic.ts';
import type { ThreadParts as AssembledParts } from '../../src/runtime/assemble.ts';
import { Counter, type Stats, statsFrom } from '../../src/shared/counters.ts';
import type { NodeMemory } from '../../src/shared/node-memory.ts';
import { currentThreadIfAny, type Settings, setCurrentThread, type Thread } from '../../src/thread/thread.ts';
import { Agenda } from './agenda.ts';
import { freshMemory, recycleMemory } from './memory-pool.ts';
import { erraticTiming, type Timing } from './timing.ts';

const POLLING_CHANCE = 0.95;

export type ThreadParts = Omit<AssembledParts, 'loader'>;

export interface ClusterOptions {
  readonly nodes: number;
  readonly workers?: number;
  readonly seed?: number;
  readonly chaos?: number;
  readonly hasKernels?: boolean;
  readonly cacheBytes?: number;
  readonly heapBytes?: number;
  readonly timing?: Timing;
  /** Whether workers can use the links, as they cannot under TLS. Default true. */
  readonly isDirect?: boolean;
  /** A run that takes more events than this is taken never to end. */
  readonly mostEvents?: number;
  /** Makes each thread. Default: `withLayers()`, which has only a post. */
  readonly assemble?: (parts: ThreadParts) => Thread;
  /** Does one piece of a thread's work, and says whether there was any. Default: drains its mail. */
  readonly step?: (thread: Thread) => boolean;
}

/** Threads with a post and the given layers. What a layer gives serves as the thread's fences. */
export function withLayers(...layers: ((thread: Thread) => unknown)[]): (parts: ThreadParts) => Thread {
  return (parts) => {
    const fences: Fences = { releaseAll: () => fulfilled(undefined), acquireAll: () => fulfilled(undefined) };
    const scope = { hold() {}, track() {}, trackWait() {} };
    const thread = { ...parts, post: createPost({ ...parts, fences }), scope: () => scope };
    for (const install of layers) Object.assign(fences, install(thread));
    return thread;
  };
}

/**
 * Many nodes and workers on one real thread, in virtual time. The same options give the same run. A thread that has
 * no work sleeps on its real doorbell, and runs again only when that is rung or one of its timers fires.
 */
export class SimulatedCluster {
  readonly memories: NodeMemory[] = [];
  readonly transports: MemoryTransport[];
  readonly threads: Thread[] = [];
  /** What was given to `thread.fail`. The first ends the run. */
  readonly failures: unknown[] = [];
  readonly agenda = new Agenda();
  private readonly timing: Timing;
  private readonly step: (thread: Thread) => boolean;
  private readonly mostEvents: number;
  private readonly byAddress = new Map<number, Thread>();
  /** For each thread that is in the middle of a step, what has come due for it since. */
  private readonly postponed = new Map<number, (() => void)[]>();

  constructor(options: ClusterOptions) {
    const { nodes, workers = 1, seed = 1, chaos, cacheBytes, heapBytes = 2 ** 22, assemble = withLayers() } = options;
    this.timing = options.timing ?? erraticTiming(seededRandom(seed));
    this.step = options.step ?? ((thread) => thread.post.drain());
    this.mostEvents = options.mostEvents ?? 2_000_000;
    this.transports = memoryNetwork(nodes, {
      windowBytes: this.timing.windowBytes,
      isDirect: options.isDirect ?? true,
      carry: (from, to, bytes, arrive) => {
        const delay = this.timing.link(from, to, bytes, this.agenda.now);
        this.agenda.after(delay, () => this.on(this.thread(to, SERVICE), arrive));
      },
    });
    for (let node = 0; node < nodes; node++) {
      const settings = {
        node,
        nodes,
        workers,
        cacheBytes,
        chaos,
        hasKernels: options.hasKernels,
        epoch: 1,
        simulated: true,
      };
      this.memories.push(freshMemory(workers, heapBytes));
      for (let index = 0; index < FIRST_WORKER + workers; index++) {
        if (index !== MAIN || node === 0) this.addThread(settings, index, seed, assemble);
      }
    }
  }

  get now(): number {
    return this.agenda.now;
  }

  get main(): Thread {
    return this.thread(0, MAIN);
  }

  thread(node: number, index: number): Thread {
    return this.byAddress.get(addressOf(node, index)) as Thread;
  }

  worker(node: number, worker = 0): Thread {
    return this.thread(node, FIRST_WORKER + worker);
  }

  /** Runs code as that thread, now. The thread then looks for work. */
  on<T>(thread: Thread, action: () => T): T {
    const before = currentThreadIfAny();
    setCurrentThread(thread);
    try {
      return action();
    } finally {
      setCurrentThread(before);
      thread.memory.doorbell(thread.index).ring();
    }
  }

  /** Starts an operation on a thread, runs the cluster until it settles, and gives its result or throws its error. */
  run<T>(thread: Thread, start: () => Future<T>): T {
    const outcome = this.on(thread, start);
    this.runUntil(() => outcome.state !== PENDING);
    return outcome.take();
  }

  runUntil(isDone: () => boolean): void {
    for (let events = 0; this.failures.length === 0 && !isDone(); events++) {
      if (events === this.mostEvents) throw new Error(`The run has not ended after ${events} events.`);
      if (!this.agenda.advance()) throw new Error('Deadlock: every thread sleeps, with no message or timer to come.');
    }
    if (this.failures.length > 0) throw this.failures[0];
  }

  /** Lets so many things happen in the middle of the running thread's step. */
  meanwhile(events: number): void {
    const thread = currentThreadIfAny() as Thread;
    const address = addressOf(thread.settings.node, thread.index);
    const postponed = [];
    this.postponed.set(address, postponed);
    try {
      for (let event = 0; event < events && this.agenda.advance(); event++);
    } catch (error) {
      this.failures.push(error);
    }
    this.postponed.delete(address);
    for (const action of postponed) action();
    setCurrentThread(thread);
  }

  runFor(milliseconds: number): void {
    let over = false;
    this.agenda.after(milliseconds, () => {
      over = true;
    });
    this.runUntil(() => over);
  }

  /** Runs until no message is in flight, but for background ones. */
  settle(): void {
    const inFlight = () => this.memories.map(trafficOf).reduce((sum, { sent, handled }) => sum + sent - handled, 0);
    // Counting reads every thread, so do it only now and then.
    let events = 0;
    this.runUntil(() => (events++ % this.threads.length === 0 || this.agenda.isEmpty) && inFlight() === 0);
  }

  totals(): Stats {
    return statsFrom((name) => this.memories.reduce((sum, memory) => sum + memory.total(Counter[name]), 0));
  }

  /** Ends the use of this cluster, and leaves its memory to later ones. */
  recycle(): void {
    for (const memory of this.memories.splice(0)) recycleMemory(memory);
  }

  private addThread(settings: Settings, index: number, seed: number, assemble: (parts: ThreadParts) => Thread): void {
    const { node, nodes } = settings;
    const { agenda } = this;
    const memory = this.memories[node];
    const clock: Clock = {
      now: () => agenda.now,
      after: (delay, callback) => {
        return this.after(delay, addressOf(node, index), () => {
          // The watch on an inbox would otherwise keep the run going for ever.
          if (!memory.inbox.isEmpty() && memory.sleepingWorkers() === settings.workers) {
            throw new Error(`Deadlock: every worker of node ${node} sleeps, with work in its inbox.`);
          }
          this.on(thread, callback);
        });
      },
    };
    const random = seededRandom(Math.imul(seed, 0x01000193) ^ addressOf(node, index));
    const transport = index === SERVICE && nodes > 1 ? this.transports[node] : undefined;
    const fail = (cause: unknown) => void this.failures.push(cause);
    const attachWires = () => this.transports[node].wires;
    const thread = assemble({ settings, index, memory, clock, random, fail, transport, attachWires });
    this.threads.push(thread);
    this.byAddress.set(addressOf(node, index), thread);
    this.animate(thread);
  }

  /** The action waits for the end of a step that its thread is in. Gives what calls it off. */
  private after(delay: number, address: number, action: () => void): () => void {
    let isOff = false;
    const attempt = () => {
      const postponed = this.postponed.get(address);
      if (postponed === undefined) action();
      else postponed.push(tryAgain);
    };
    const tryAgain = () => {
      if (!isOff) entry = this.agenda.after(0, attempt);
    };
    let entry = this.agenda.after(delay, attempt);
    return () => {
      isOff = true;
      entry.action = undefined;
    };
  }

  /** A worker with nothing to do reads its links for a while, before it sleeps. */
  private polls({ post, random }: Thread): boolean {
    if (!post.needsPolling || random() > POLLING_CHANCE) return false;
    post.poll();
    return true;
  }

  private animate(thread: Thread): void {
    const doorbell = thread.memory.doorbell(thread.index);
    let scheduled = false;
    const schedule = () => {
      if (!scheduled)
        this.after(
          this.timing.step(thread.settings.node, thread.index),
          addressOf(thread.settings.node, thread.index),
          turn,
        );
      scheduled = true;
    };
    const turn = () => {
      scheduled = false;
      setCurrentThread(thread);
      try {
        if (this.step(thread) || thread.post.hasMail() || this.polls(thread)) schedule();
        else if (!scheduled) {
          doorbell.prepare();
          thread.post.stopPolling();
        }
      } finally {
        setCurrentThread(undefined);
      }
    };
    const ring = doorbell.ring.bind(doorbell);
    doorbell.ring = () => {
      const woken = ring();
      if (woken) schedule();
      return woken;
    };
    schedule();
  }
}
