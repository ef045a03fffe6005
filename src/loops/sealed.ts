// The results of a map are encoded by the worker that made them, and decoded where the loop was called. The pieces
// between pass on only what stands for them.
import { currentThread } from '../thread/thread.ts';
import { DEFAULT_LIMIT, decode, needsOf, refersToDeposits, tryEncodeList, tryEncodePart } from '../values/codec.ts';
import { EXTENSION, registerExtension, TAGS } from '../values/extension.ts';
import { OwnList } from '../values/own-list.ts';
import { isCopyOfItself, itemOf } from '../values/primitives.ts';
import { BATCH_BYTES } from './batches.ts';
import { collectorsSlot, type Receipt } from './collectors.ts';
import type { Repeats } from './repeats.ts';

/** A smaller batch is not worth a message. */
const LEAST_SENT_BYTES = 4 * 1024;
/** Slight results are primitive, and no more and no longer than this. */
const SLIGHT = { results: 1024, characters: 256 };

const MOST_ARGUMENTS = 4096;

/** Stands in a list for a run of results. */
abstract class Sealed {
  abstract open(): readonly unknown[];
}

class Carried extends Sealed {
  readonly bytes: Uint8Array;
  /** What its needs came to on this thread. */
  readonly provided: readonly unknown[];

  constructor(bytes: Uint8Array, provided: readonly unknown[]) {
    super();
    this.bytes = bytes;
    this.provided = provided;
  }

  open(): unknown[] {
    return decode(this.bytes, this.provided) as unknown[];
  }
}

class Collected extends Sealed {
  readonly receipt: Receipt;

  constructor(receipt: Receipt) {
    super();
    this.receipt = receipt;
  }

  open(): readonly unknown[] {
    return collectorsSlot.get(currentThread()).resultsOf(this.receipt);
  }
}

const sealed = registerExtension<Carried | Collected, unknown>({
  tag: TAGS.sealed,
  pack(run, packing) {
    if (run instanceof Collected) return new OwnList(run.receipt);
    const { bytes } = run;
    const needs = needsOf(bytes).map(({ kind, detail }) => packing.need(kind, detail));
    return new OwnList([Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), ...needs]);
  },
  unpack(packed, { provided }) {
    const [bytes, ...needs] = packed as [Buffer | number, ...number[]];
    if (typeof bytes === 'number') return new Collected(packed as Receipt);
    return new Carried(
      bytes,
      needs.map((need) => provided[need]),
    );
  },
});
Object.defineProperty(Sealed.prototype, EXTENSION, { value: sealed });

/** A list of results, of which some may be sealed. The others are sealed if it crosses workers, and so share one copy of what they share. */
export class Results extends OwnList {
  private readonly collector: number | undefined;
  private sent: readonly unknown[] | undefined = undefined;

  constructor(list: readonly unknown[], collector?: number) {
    super(list);
    this.collector = collector;
  }

  override toSend(): readonly unknown[] {
    this.sent ??= mapRuns(
      this.items,
      (run) => sealRun(run, this.collector),
      (run) => [run],
    );
    return this.sent;
  }
}

/** Whether they cost next to nothing to copy, however often. */
export function areSlight(results: readonly unknown[]): boolean {
  if (results.length > SLIGHT.results) return false;
  for (let i = 0; i < results.length; i++) {
    const result = itemOf(results, i);
    if (typeof result === 'string' ? result.length > SLIGHT.characters : !isCopyOfItself(result)) return false;
  }
  return true;
}

/** Results that were made where they are wanted need not follow their piece to another worker and back. */
function sealRun(run: readonly unknown[], collector: number | undefined): readonly unknown[] {
  if (areSlight(run)) return run;
  const collectors = collectorsSlot.get(currentThread());
  if (collector !== undefined && collectors.isHere(collector)) return [new Collected(collectors.keep(collector, run))];
  const bytes = tryEncodeList(run, 'result', DEFAULT_LIMIT);
  return canBeSealed(bytes) ? [seal(bytes, collector)] : run;
}

/** What cannot cross is left for the outer encoding to refuse. A reference to a deposit holds only for a while. */
function canBeSealed(bytes: Uint8Array | undefined): bytes is Uint8Array {
  return bytes !== undefined && !refersToDeposits(bytes);
}

function seal(bytes: Uint8Array, collector: number | undefined): Sealed {
  const isSent = collector !== undefined && bytes.length >= LEAST_SENT_BYTES;
  const receipt = isSent ? collectorsSlot.get(currentThread()).send(collector, bytes) : undefined;
  return receipt === undefined ? new Carried(bytes.slice(), []) : new Collected(receipt);
}

/**
 * Seals the results of a piece in batches as they come, for one whose results are bound to cross. They then die young, and
 * the encoder's tables stay small.
 */
export class EarlySealer {
  private readonly collector: number | undefined;
  private readonly repeats: Repeats;
  private batchStart = 0;
  private batch: number;

  constructor(collector: number | undefined, repeats: Repeats) {
    this.collector = collector;
    this.repeats = repeats;
    this.batch = repeats.areDear ? Number.POSITIVE_INFINITY : 1;
  }

  untilBatchEnds(list: readonly unknown[]): number {
    return this.batchStart + this.batch - list.length;
  }

  /** Call it after adding a result. */
  notice(list: unknown[]): void {
    if (list.length - this.batchStart < this.batch) return;
    const run = list.slice(this.batchStart);
    if (areSlight(run)) {
      this.batchStart = list.length;
      this.batch *= 2;
      return;
    }
    const part = tryEncodePart(run, 'result', DEFAULT_LIMIT);
    if (part !== undefined) this.repeats.note(part, run.length);
    const bytes = part?.bytes;
    if (!canBeSealed(bytes) || this.repeats.areDear) {
      this.batch = Number.POSITIVE_INFINITY;
      return;
    }
    list.length = this.batchStart;
    this.batchStart = list.push(seal(bytes, this.collector));
    if (bytes.length < BATCH_BYTES) this.batch *= 2;
  }
}

export function unsealed(list: unknown[]): unknown[] {
  if (!list.some((item) => item instanceof Sealed)) return list;
  return mapRuns(
    list,
    (run) => run,
    (run) => run.open(),
  );
}

/** Replaces each run of results that are not sealed, and each that is. */
function mapRuns(
  list: readonly unknown[],
  ofOpen: (run: readonly unknown[]) => readonly unknown[],
  ofSealed: (run: Sealed) => readonly unknown[],
): unknown[] {
  const runs: (readonly unknown[])[] = [];
  for (let start = 0, end = 0; start < list.length; start = ++end) {
    while (end < list.length && !(list[end] instanceof Sealed)) end++;
    if (end > start) runs.push(ofOpen(list.slice(start, end)));
    if (end < list.length) runs.push(ofSealed(list[end] as Sealed));
  }
  return joined(runs);
}

/** V8 does this in one step, into an array of the right size. */
export function joined(lists: readonly (readonly unknown[])[]): unknown[] {
  if (lists.length <= MOST_ARGUMENTS) return ([] as unknown[]).concat(...lists);
  const half = lists.length >> 1;
  return joined(lists.slice(0, half)).concat(joined(lists.slice(half)));
}
