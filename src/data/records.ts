import { inspect } from 'node:util';
import type { Op, Steps } from '../base/op.ts';
import { elementTypeOf, LEADING_COLUMN } from '../dsm/brands.ts';
import { checkRange, isIndex } from '../dsm/checks.ts';
import { indexError, shown } from '../dsm/errors.ts';
import type { Value } from '../dsm/shape.ts';
import type { AllocOptions, Elements, SharedArray } from '../dsm/types.ts';
import { EXTENSION, registerExtension, TAGS } from '../values/extension.ts';
import { type Fields, fieldsOf, lengthOf, valueIn } from './checks.ts';
import { copyOut, fill } from './copying.ts';
import { primitives } from './primitives.ts';
import type { Row, Shape, SharedRecords } from './types.ts';

type Column = SharedArray<Elements>;
type ByField<T> = Record<string, T>;

/**
 * Shared records with numeric fields, stored by column and laid out alike. Zero-filled, or a copy of the rows.
 *
 * @example
 * const points = await records({ x: Float64Array, y: Float64Array }, [{ x: 1, y: 2 }]);
 * const { x, y } = await points.read();
 */
export function records<S extends Shape>(
  shape: S,
  from: number | readonly Row<S>[],
  options: AllocOptions = {},
): Op<SharedRecords<S>> {
  return primitives.compose('records', () => {
    const [fields, length] = [fieldsOf(shape), lengthOf(from)];
    const contents = typeof from === 'number' ? [] : fields.map((field) => columnOf(from, field));
    return allocColumns(fields, length, contents, options) as Steps<never>;
  });
}

function columnOf(rows: readonly unknown[], [name, type]: Fields[number]): Elements {
  const column = new type(rows.length);
  for (let index = 0; index < rows.length; index++) column[index] = valueIn(rows[index], index, name, type);
  return column;
}

function* allocColumns(fields: Fields, length: number, contents: Elements[], options: AllocOptions): Steps<Records> {
  const columns: Column[] = [];
  try {
    for (const [, type] of fields) {
      const follows = columns.length > 0 && options.layout !== 'first-touch';
      columns.push(
        yield* primitives.alloc(type, length, follows ? { ...options, layout: { like: columns[0] } } : options),
      );
    }
    for (const [index, elements] of contents.entries()) yield* fill(columns[index], elements, options);
  } catch (error) {
    for (const column of columns) yield* column.free();
    throw error;
  }
  return new Records(Object.fromEntries(fields.map(([name], index) => [name, columns[index]])));
}

export class Records implements SharedRecords<Shape> {
  readonly length: number;
  readonly columns: Readonly<ByField<Column>>;
  readonly #fields: readonly string[];
  readonly #columns: readonly Column[];

  constructor(columns: ByField<Column>) {
    this.columns = Object.freeze(columns);
    this.#fields = Object.keys(columns);
    this.#columns = Object.values(columns);
    this.length = this.#columns[0].length;
  }

  get [LEADING_COLUMN](): Column {
    return this.#columns[0];
  }

  read(lo = 0, hi = this.length): Op<ByField<Elements>> {
    return this.#open('read', lo, hi);
  }

  write(lo = 0, hi = this.length): Op<ByField<Elements>> {
    return this.#open('write', lo, hi);
  }

  update(lo = 0, hi = this.length): Op<ByField<Elements>> {
    return this.#open('update', lo, hi);
  }

  close(view: Readonly<ByField<Elements>>): void {
    if (!this.#fields.every((field) => ArrayBuffer.isView(view?.[field]))) {
      throw new TypeError(`close needs what read, write or update of these records gave, but got ${shown(view)}.`);
    }
    for (const field of this.#fields) this.columns[field].close(view[field]);
  }

  get(index: number): Op<ByField<Value>> {
    const begin = (): Op<Value>[] => {
      this.#checkIndex('get', index);
      return this.#columns.map((column) => column.get(index));
    };
    return primitives.gather(begin, (values) => this.#byField(values));
  }

  set(index: number, row: ByField<Value>): Op<void> {
    const begin = (): Op<void>[] => {
      this.#checkIndex('set', index);
      const values = this.#columns.map((column, at) => valueIn(row, index, this.#fields[at], elementTypeOf(column)));
      return this.#columns.map((column, at) => column.set(index, values[at]));
    };
    return primitives.gather(begin, () => {});
  }

  subarray(lo: number, hi = this.length): Records {
    return new Records(this.#byField(this.#columns.map((column) => column.subarray(lo, hi))));
  }

  toArray(lo = 0, hi = this.length): Op<ByField<Value>[]> {
    return primitives.compose('toArray', () => {
      checkRange('toArray', lo, hi, this.length);
      return this.#rows(lo, hi);
    });
  }

  free(): Op<void> {
    return primitives.compose('free', () => this.#freeInTurn());
  }

  [inspect.custom](): string {
    const fields = this.#columns.map((column, at) => `${this.#fields[at]}: ${elementTypeOf(column).name}`);
    return `SharedRecords<{ ${fields.join(', ')} }>(${this.length})`;
  }

  #open(mode: 'read' | 'write' | 'update', lo: number, hi: number): Op<ByField<Elements>> {
    const begin = (): Op<Elements>[] => {
      checkRange(mode, lo, hi, this.length);
      return this.#columns.map((column) => column[mode](lo, hi) as Op<Elements>);
    };
    return primitives.gather(begin, (views) => this.#byField(views));
  }

  *#rows(lo: number, hi: number): Steps<ByField<Value>[]> {
    const copies: Elements[] = [];
    for (const column of this.#columns) copies.push(yield* copyOut(column, lo, hi));
    return Array.from({ length: hi - lo }, (_, index) => this.#byField(copies.map((copy) => copy[index])));
  }

  *#freeInTurn(): Steps<void> {
    for (const column of this.#columns) yield* column.free();
  }

  #checkIndex(method: string, index: number): void {
    if (!isIndex(index, this.length)) throw indexError(method, index, this.length);
  }

  #byField<T>(values: readonly T[]): ByField<T> {
    const object: ByField<T> = {};
    for (let at = 0; at < values.length; at++) object[this.#fields[at]] = values[at];
    return object;
  }
}

const extension = registerExtension<Records, ByField<Column>>({
  tag: TAGS.records,
  pack: ({ columns }) => ({ ...columns }),
  unpack: (columns) => new Records(columns),
});
Object.defineProperty(Records.prototype, EXTENSION, { value: extension });
