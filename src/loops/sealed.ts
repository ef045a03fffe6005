// The results of a map are encoded by the worker that made them, and decoded where the loop ends. The pieces between
// pass them on as they are.
import {
  allPrimitive,
  DEFAULT_LIMIT,
  decode,
  hadAliases,
  needsOf,
  refersToDeposits,
  tryEncodeList,
} from '../values/codec.ts';
import { EXTENSION, registerExtension, TAGS } from '../values/extension.ts';
import { OwnList } from '../values/own-list.ts';

/** A batch has this many results at first, and doubles up to about that size. */
const BATCH = { first: 1, bytes: 16 * 1024 };

const MOST_ARGUMENTS = 4096;

/** Stands in a list for a run of results. */
class Sealed {
  readonly bytes: Uint8Array;
  /** What its needs came to on this thread. */
  readonly provided: readonly unknown[];

  constructor(bytes: Uint8Array, provided: readonly unknown[]) {
    this.bytes = bytes;
    this.provided = provided;
  }
}

const sealed = registerExtension<Sealed, unknown>({
  tag: TAGS.sealed,
  pack({ bytes }, packing) {
    const needs = needsOf(bytes).map(({ kind, detail }) => packing.need(kind, detail));
    return new OwnList([Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), ...needs]);
  },
  unpack(packed, { provided }) {
    const [bytes, ...needs] = packed as [Buffer, ...number[]];
    return new Sealed(
      bytes,
      needs.map((need) => provided[need]),
    );
  },
});
Object.defineProperty(Sealed.prototype, EXTENSION, { value: sealed });

/** A list of results, of which some may be sealed. The others are sealed if it crosses workers. */
export class Results extends OwnList {
  override toSend(): readonly unknown[] {
    return mapRuns(this.items, seal, (run) => [run]);
  }
}

/** What cannot cross stays as it is, for the outer encoding to refuse. A reference to a deposit holds only for a while. */
function seal(run: readonly unknown[]): readonly unknown[] {
  const bytes = allPrimitive(run) ? undefined : tryEncodeList(run, 'result', DEFAULT_LIMIT);
  return bytes === undefined || refersToDeposits(bytes) ? run : [new Sealed(bytes.slice(), [])];
}

/**
 * Seals the results of a piece in batches as they come, for one whose results are bound to cross. They then die young, and
 * the encoder's tables stay small.
 */
export class EarlySealer {
  private sealedUpTo = 0;
  private batch = BATCH.first;

  untilBatchEnds(list: readonly unknown[]): number {
    return this.sealedUpTo + this.batch - list.length;
  }

  /** Call it after adding a result. */
  notice(list: unknown[]): void {
    if (list.length - this.sealedUpTo < this.batch) return;
    const run = list.slice(this.sealedUpTo);
    const [only] = seal(run);
    // What results share would be copied once for each batch.
    if (!(only instanceof Sealed) || hadAliases()) {
      this.batch = Number.POSITIVE_INFINITY;
      return;
    }
    list.length = this.sealedUpTo;
    this.sealedUpTo = list.push(only);
    if (only.bytes.length < BATCH.bytes) this.batch *= 2;
  }
}

export function unsealed(list: unknown[]): unknown[] {
  if (!list.some((item) => item instanceof Sealed)) return list;
  return mapRuns(
    list,
    (run) => run,
    ({ bytes, provided }) => decode(bytes, provided) as unknown[],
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
