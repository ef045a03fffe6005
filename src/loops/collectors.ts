// Large batches of a map's results go straight to the thread that called it, which decodes them as they come.
import { allOf } from '../base/all-of.ts';
import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { MAIN, nodeOf } from '../net/address.ts';
import { KINDS, type Kind } from '../net/post.ts';
import { receive } from '../thread/receive.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { canWaitInHeap, noScope } from './batches.ts';
import { makerOf, newId } from './ids.ts';

/** Names a batch: the id of its collector, and its own. */
export type Receipt = readonly [collector: number, batch: number];

const RECEIPT_BYTES = 16;

/** The receipt goes in the payload, since to encode fields would overwrite the batch. */
const BATCH: Kind<undefined> = { id: KINDS.loops + 1, name: 'loops.batch' };
const CATCH_UP: Kind<undefined, undefined> = { id: KINDS.loops + 2, name: 'loops.catchUp' };

export const collectorsSlot = threadSlot<Collectors>();

/** A collector holds the batches of one map that was called on this thread. */
export class Collectors {
  private readonly thread: Thread;
  private readonly batches = new Map<number, Map<number, Future<unknown>>>();

  constructor(thread: Thread) {
    this.thread = thread;
    thread.post.on(BATCH, (_fields, _from, payload) => this.decode(payload));
    thread.post.serve(CATCH_UP, () => ({ answer: undefined }));
  }

  open(collector = newId(this.thread)): number {
    this.batches.set(collector, new Map());
    return collector;
  }

  close(collector: number): void {
    this.batches.delete(collector);
  }

  isHere(collector: number): boolean {
    return this.batches.has(collector);
  }

  /** For results that were made on the collector's own thread. */
  keep(collector: number, results: readonly unknown[]): Receipt {
    const batch = newId(this.thread);
    this.batches.get(collector)?.set(batch, fulfilled(results));
    return [collector, batch];
  }

  /** Gives undefined if the batch has to go up with its piece's outcome, as from another node, which might be lost in between. */
  send(collector: number, bytes: Uint8Array): Receipt | undefined {
    const { post, memory, settings } = this.thread;
    const to = makerOf(collector);
    if (nodeOf(to) !== settings.node || !canWaitInHeap(memory.heap, bytes)) return undefined;
    const receipt: Receipt = [collector, newId(this.thread)];
    try {
      post.send(to, BATCH, undefined, [new Uint8Array(Float64Array.of(...receipt).buffer), bytes]);
      return receipt;
    } catch (error) {
      // The room may be in pieces.
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  /** For a map whose pieces have all ended. A worker may have learned that from a cell, ahead of its mail. */
  whenComplete(collector: number): Future<unknown> {
    return drive(this.awaitBatches(collector));
  }

  /** Only once the collector is complete. */
  resultsOf([collector, batch]: Receipt): readonly unknown[] {
    const results = this.batches.get(collector)?.get(batch);
    if (results === undefined) throw new Error('The runtime has lost some results of a parallelMap.');
    return results.take() as unknown[];
  }

  private *awaitBatches(collector: number): Steps<unknown> {
    const { post, index } = this.thread;
    if (index !== MAIN && post.hasMail()) yield* post.request(post.address, CATCH_UP, undefined);
    return yield* allOf([...(this.batches.get(collector)?.values() ?? [])]);
  }

  /** A map that has failed has no collector any more. */
  private decode(payload: Uint8Array): void {
    const [collector, batch] = new Float64Array(payload.slice(0, RECEIPT_BYTES).buffer);
    this.batches.get(collector)?.set(batch, receive(this.thread, payload.subarray(RECEIPT_BYTES), noScope));
  }
}
