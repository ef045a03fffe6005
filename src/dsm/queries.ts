import type { Whereabouts } from './messages.ts';
import type { Range } from './ranges.ts';

/** A question to the owner of a page, about a range of bytes in it. */
export interface Query extends Range {
  /** The version of the page when the asker last had to drop it, `NEVER`, or `NO_KEEPING`. */
  readonly doubtedAt: number;
  /** A patch, unless it is empty. */
  readonly bytes?: Uint8Array;
}

/** The asker has no use for leave to keep the page. */
export const NO_KEEPING = -2;

export interface ReceivedQuery extends Query {
  readonly page: number;
  /** The move at which, the asker has heard, the page went to the node asked. */
  readonly moves: number;
}

export const Verdict = {
  /** Nothing was done. Ask the node that the answer names. */
  elsewhere: 1,
  /** The asker may keep the page across acquires, until a notice. */
  keep: 2,
  /** The asker owns the page now. */
  moved: 4,
  /** The asker alone keeps writing the page, and should take it. */
  offered: 8,
  /** The asker may feed its patches, until a notice. */
  feed: 16,
} as const;

export interface Outcome {
  readonly verdict: number;
  /** Absent for bytes that were never written. */
  readonly bytes?: Uint8Array;
}

export interface Answer extends Outcome, Whereabouts {
  readonly version: number;
}

// Messages carry flat lists of numbers, which the codec handles far faster than records, and the bytes beside them.

export function packQueries(id: number, queries: readonly Query[], movesAt: (position: number) => number): number[] {
  const numbers = [id];
  for (const { from, to, doubtedAt, bytes } of queries) {
    numbers.push(from, to, doubtedAt, movesAt(from), bytes?.length ?? 0);
  }
  return numbers;
}

export function unpackQueries(numbers: readonly number[], payload: Uint8Array, pageSize: number): ReceivedQuery[] {
  const reader = new ListReader(numbers, payload);
  const queries: ReceivedQuery[] = [];
  for (reader.number(); reader.hasMore; ) {
    const from = reader.number();
    const to = reader.number();
    const page = Math.floor(from / pageSize);
    queries.push({ page, from, to, doubtedAt: reader.number(), moves: reader.number(), bytes: reader.bytes() });
  }
  return queries;
}

export function packAnswers(answers: readonly Answer[]): number[] {
  const numbers: number[] = [];
  for (const { verdict, owner, moves, version, bytes } of answers) {
    numbers.push(verdict, owner, moves, version, bytes?.length ?? 0);
  }
  return numbers;
}

export function unpackAnswers(numbers: readonly number[], payload: Uint8Array): Answer[] {
  const reader = new ListReader(numbers, payload);
  const answers: Answer[] = [];
  while (reader.hasMore) {
    const verdict = reader.number();
    const owner = reader.number();
    answers.push({ verdict, owner, moves: reader.number(), version: reader.number(), bytes: reader.bytes() });
  }
  return answers;
}

export function bytesOf(items: readonly { readonly bytes?: Uint8Array }[]): Uint8Array[] {
  const parts: Uint8Array[] = [];
  for (const { bytes } of items) if (bytes !== undefined) parts.push(bytes);
  return parts;
}

export class ListReader {
  private readonly numbers: readonly number[];
  private readonly payload: Uint8Array;
  private index = 0;
  private offset = 0;

  constructor(numbers: readonly number[], payload: Uint8Array) {
    this.numbers = numbers;
    this.payload = payload;
  }

  get hasMore(): boolean {
    return this.index < this.numbers.length;
  }

  number(): number {
    return this.numbers[this.index++];
  }

  bytes(): Uint8Array | undefined {
    const length = this.number();
    this.offset += length;
    if (this.offset > this.payload.length) throw new RangeError('A message about pages is shorter than it says.');
    if (length === 0) return undefined;
    return new Uint8Array(this.payload.buffer, this.payload.byteOffset + this.offset - length, length);
  }
}
