// A stable sort of records. Each row gets a tag of 64 bits, with 32 bits of its key above its position, and the tags are
// sorted. A key of 64 bits takes two such passes, the low half first. Then each column is gathered in the new order.
import { endianness } from 'node:os';
import type { Steps } from '../base/op.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import type { ElementType } from '../dsm/shape.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';
import { checkField } from './checks.ts';
import { copyIn, copyOut } from './copying.ts';
import { primitives } from './primitives.ts';
import type { Records } from './records.ts';

type Column = SharedArray<Elements>;
type Tags = SharedArray<BigUint64Array>;

const [LOW, HIGH] = endianness() === 'LE' ? [0, 1] : [1, 0];
const SIGN = 1 << 31;
const MOST_ROWS = 2 ** 32;

/** One half of each key, as an unsigned number that rises in the order of a typed array's own `sort`. */
function ranksOf(keys: Elements, half: number): Int32Array {
  const width = keys.BYTES_PER_ELEMENT / 4;
  const words = width < 1 ? Int32Array.from(keys as Int16Array) : new Int32Array(keys.buffer);
  const [stride, top] = width === 2 ? [2, HIGH] : [1, 0];
  const isTop = width < 2 || half === HIGH;
  const isFloat = keys instanceof Float64Array || keys instanceof Float32Array;
  const sign = isTop && !(keys instanceof Uint32Array || keys instanceof BigUint64Array) ? SIGN : 0;
  const ranks = new Int32Array(keys.length);
  for (let i = 0; i < ranks.length; i++) {
    const word = words[i * stride + (isTop ? top : LOW)];
    if (!isFloat) ranks[i] = word ^ sign;
    else ranks[i] = Number.isNaN(keys[i]) ? -1 : word ^ ((words[i * stride + top] >> 31) | sign);
  }
  return ranks;
}

function positionsIn(tags: BigUint64Array): Uint32Array {
  const words = new Uint32Array(tags.buffer);
  const positions = new Uint32Array(tags.length);
  for (let i = 0; i < positions.length; i++) positions[i] = words[2 * i + LOW];
  return positions;
}

/** The elements of a column for that range of an order, which is that of the column itself if there are no tags. */
function* inOrder<E extends Elements>(
  column: SharedArray<E>,
  order: Tags | undefined,
  lo: number,
  hi: number,
): Steps<E> {
  return yield* order === undefined
    ? copyOut(column, lo, hi)
    : column.getAll(positionsIn(yield* copyOut(order, lo, hi)));
}

function* tag([tags, keys, half, order]: [Tags, Column, number, Tags?], lo: number, hi: number): Steps<void> {
  const ranks = ranksOf(yield* inOrder(keys, order, lo, hi), half);
  const words = new Uint32Array(2 * ranks.length);
  for (let i = 0; i < ranks.length; i++) {
    words[2 * i + HIGH] = ranks[i];
    words[2 * i + LOW] = lo + i;
  }
  yield* copyIn(tags, lo, new BigUint64Array(words.buffer));
}

/** `to` may be `order`. */
function* gather([to, from, order]: [Column, Column, Tags?], lo: number, hi: number): Steps<void> {
  yield* copyIn(to, lo, yield* inOrder(from, order, lo, hi));
}

export const CHUNK_STEPS = { tag, gather };

function* withSpare<E extends Elements>(
  type: ElementType<E>,
  like: Column,
  use: (spare: SharedArray<E>) => Steps<void>,
): Steps<void> {
  const spare = yield* primitives.alloc(type, like.length, { layout: { like } });
  try {
    yield* use(spare);
  } finally {
    yield* spare.free();
  }
}

function* findOrder(order: Tags, keys: Column): Steps<void> {
  const { forChunks, sort } = primitives;
  const sortTags = function* (tags: Tags, half: number, earlier?: Tags): Steps<void> {
    yield* forChunks(tags, tag, [tags, keys, half, earlier]);
    yield* sort(tags);
  };
  if (elementTypeOf(keys).BYTES_PER_ELEMENT < 8) return yield* sortTags(order, HIGH);
  yield* withSpare(BigUint64Array, keys, function* (byLowHalf) {
    yield* sortTags(byLowHalf, LOW);
    yield* sortTags(order, HIGH, byLowHalf);
    yield* forChunks(order, gather, [order, byLowHalf, order]);
  });
}

/** All the room is taken before any row moves, so that a lack of it leaves the rows whole. */
function* reorder(columns: readonly Column[], order: Tags, spares = new Map<ElementType, Column>()): Steps<void> {
  const lacking = columns.find((column) => !spares.has(elementTypeOf(column)));
  if (lacking !== undefined) {
    const type = elementTypeOf(lacking);
    return yield* withSpare(type, lacking, (spare) => reorder(columns, order, spares.set(type, spare)));
  }
  for (const column of columns) {
    const spare = spares.get(elementTypeOf(column)) as Column;
    yield* primitives.forChunks(spare, gather, [spare, column, order]);
    yield* primitives.forChunks(column, gather, [column, spare]);
  }
}

export function* sortRowSteps({ columns }: Records, field: string): Steps<void> {
  yield* withSpare(BigUint64Array, columns[field], function* (order) {
    yield* findOrder(order, columns[field]);
    yield* reorder(Object.values(columns), order);
  });
}

export function checkSortOfRows(rows: Records, field: unknown): asserts field is string {
  checkField(Object.keys(rows.columns), field);
  if (rows.length > MOST_ROWS) throw new RangeError(`sort takes at most 2^32 rows, and these are ${rows.length}.`);
}
