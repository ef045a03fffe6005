import { type Future, fulfilled } from '../base/future.ts';
import { addressOf, SERVICE, serviceOf, threadOf } from '../net/address.ts';
import { type Courier, createCourier } from '../thread/courier.ts';
import type { Thread } from '../thread/thread.ts';
import { ArrayMemory, type Backing, Flag } from './array-memory.ts';
import { DONE, mapped } from './futures.ts';
import { Collector, WORTH_COLLECTING } from './garbage.ts';
import { RESEND, SWEEP, SWEEP_NOW } from './messages.ts';
import { NodeWord, ThreadWord, threadCount, threadWord } from './region.ts';
import type { Shape } from './shape.ts';
import { Slab } from './slab.ts';

/** What an array costs beside its buffers, roughly. */
const OVERHEAD_BYTES = 4096;
/** Addresses without memory are not free either. */
const HOLLOW_SHARE = { ofSystem: 1 / 64, ofSlab: 1 / 16 };
const NO_ANSWER = { answer: undefined };

/**
 * The arrays that one thread knows. New ones are sent to all threads of the node at once. A thread that missed one
 * asks the service thread, which misses none. Freed ones are let go of in sweeps, which every thread does in its time.
 */
export class Catalog {
  onArrival = (_memory: ArrayMemory): void => {};
  private readonly thread: Thread;
  private readonly region: Int32Array;
  private readonly service: number;
  private readonly courier: Courier<Backing>;
  private readonly collector = new Collector();
  private readonly arrays = new Map<number, ArrayMemory>();
  private readonly byMirror = new WeakMap<ArrayBufferLike, ArrayMemory>();

  /** It comes with the first array that lies in it. */
  private slab: Slab | undefined = undefined;

  constructor(thread: Thread) {
    this.thread = thread;
    this.region = thread.memory.region('dsm');
    this.service = serviceOf(thread.settings.node);
    this.courier = createCourier(thread, 'arrays', (backing: Backing) => this.onArrival(this.add(backing)));
    this.noteSwept(Atomics.load(this.region, NodeWord.sweep));
    thread.post.on(SWEEP, () => this.sweep());
    thread.post.serve(SWEEP_NOW, () => {
      this.sweep();
      return NO_ANSWER;
    });
    thread.post.serve(RESEND, (id, from) => {
      const memory = this.find(id);
      if (memory !== undefined && !memory.has(Flag.freed)) this.courier.sendTo(threadOf(from), memory.backing);
      return NO_ANSWER;
    });
  }

  /** Until then, it would miss what is published. */
  get hasServiceStarted(): boolean {
    return this.sweptBy(SERVICE) !== 0;
  }

  /** Whether only the service thread can make such an array for now. */
  lacksSlabFor({ isForKernels }: Shape): boolean {
    return isForKernels === true && this.slab === undefined && Atomics.load(this.region, NodeWord.hasNoSlab) === 0;
  }

  /** The service thread makes the slab, so that there is only one. */
  slabFor(shape: Shape): Slab | undefined {
    if (this.thread.index === SERVICE && this.lacksSlabFor(shape)) {
      this.slab = Slab.create();
      if (this.slab === undefined) Atomics.store(this.region, NodeWord.hasNoSlab, 1);
    }
    return shape.isForKernels ? this.slab : undefined;
  }

  /** `prepare` comes before any other thread has the array. */
  publish(backing: Backing, prepare?: (memory: ArrayMemory) => void): ArrayMemory {
    const memory = this.add(backing);
    prepare?.(memory);
    // A backing in the queue of a thread that is stuck in a long leaf would keep its memory, freed or not.
    if (!this.threads().some((thread) => this.isBehind(thread))) this.courier.sendToAll(backing);
    else if (this.thread.index !== SERVICE) this.courier.sendTo(SERVICE, backing);
    return memory;
  }

  /** Takes in the arrays that other threads have sent. */
  collect(): void {
    this.courier.collect();
  }

  find(id: number): ArrayMemory | undefined {
    const known = this.arrays.get(id);
    if (known !== undefined) return known;
    this.courier.collect();
    return this.arrays.get(id);
  }

  /** Gives undefined only for an array that was freed. */
  obtain(id: number): Future<ArrayMemory | undefined> {
    const known = this.find(id);
    if (known !== undefined) return fulfilled(known);
    return mapped(this.thread.post.request(this.service, RESEND, id), () => this.find(id));
  }

  withMirror(buffer: ArrayBufferLike): ArrayMemory | undefined {
    return this.byMirror.get(buffer);
  }

  /** Call it once on each node for an array that is marked freed. It waits only where freed memory is piling up. */
  retire(memory: ArrayMemory): Future<void> {
    const { region, thread } = this;
    const kib = Math.ceil(Math.min(WORTH_COLLECTING, footprintOf(memory)) / 1024);
    if ((Atomics.add(region, NodeWord.freedKiB, kib) + kib) * 1024 < WORTH_COLLECTING) return DONE;
    Atomics.store(region, NodeWord.freedKiB, 0);
    Atomics.add(region, NodeWord.sweep, 1);
    for (const other of this.threads()) {
      if (other !== thread.index) thread.post.send(addressOf(thread.settings.node, other), SWEEP, undefined);
    }
    this.sweep();
    // A range of the slab comes back only in a turn of the event loop, which a task that never waits would not give.
    if (!this.isBehind(SERVICE) && (this.slab === undefined || thread.index === SERVICE)) return DONE;
    return mapped(thread.post.request(this.service, SWEEP_NOW, undefined), () => {});
  }

  close(): void {
    this.courier.close();
    for (const memory of this.arrays.values()) memory.markFreed();
    this.slab?.close();
    this.slab = undefined;
    this.sweep();
  }

  private add(backing: Backing): ArrayMemory {
    const known = this.arrays.get(backing.shape.id);
    if (known !== undefined) return known;
    const memory = new ArrayMemory(backing);
    this.arrays.set(backing.shape.id, memory);
    const { mirror } = backing;
    if ('address' in mirror) return memory;
    this.byMirror.set(mirror.buffer, memory);
    if (mirror.slab === undefined) return memory;
    this.slab ??= new Slab(mirror.slab);
    this.slab.hold(mirror, memory.lease);
    return memory;
  }

  private sweep(): void {
    const sweep = Atomics.load(this.region, NodeWord.sweep);
    this.courier.collect();
    this.collector.dropped(this.dropFreed());
    this.noteSwept(sweep);
  }

  private dropFreed(): number {
    let bytes = 0;
    for (const [id, memory] of this.arrays) {
      if (!memory.has(Flag.freed)) continue;
      bytes += footprintOf(memory);
      memory.forgetMirror();
      this.arrays.delete(id);
    }
    return bytes;
  }

  private noteSwept(sweep: number): void {
    Atomics.store(this.region, threadWord(this.thread.index, ThreadWord.swept), sweep + 1);
  }

  /** Whether it has yet to do a sweep before the newest. */
  private isBehind(thread: number): boolean {
    return this.sweptBy(thread) < Atomics.load(this.region, NodeWord.sweep);
  }

  private sweptBy(thread: number): number {
    return Atomics.load(this.region, threadWord(thread, ThreadWord.swept));
  }

  /** Those that have started. */
  private threads(): number[] {
    const all = Array.from({ length: threadCount(this.thread.memory) }, (_, thread) => thread);
    return all.filter((thread) => this.sweptBy(thread) !== 0);
  }
}

function footprintOf(memory: ArrayMemory): number {
  const { mirror, control } = memory.backing;
  const share = 'slab' in mirror ? HOLLOW_SHARE.ofSlab : HOLLOW_SHARE.ofSystem;
  return mirror.byteLength * (memory.has(Flag.hollow) ? share : 1) + control.byteLength + OVERHEAD_BYTES;
}
