import type { Op } from '../base/op.ts';
import type { Elements, SharedArray } from '../dsm/types.ts';

export type Shape = Record<string, new (length: number) => Elements>;
export type Columns<S extends Shape> = { [Field in keyof S]: InstanceType<S[Field]> };
export type Row<S extends Shape> = { [Field in keyof S]: InstanceType<S[Field]>[number] };

/** Passed by reference, under the rules of a shared array. It may be a loop's `near`. A view has a typed array for each field. */
export interface SharedRecords<S extends Shape> {
  readonly length: number;
  readonly columns: { readonly [Field in keyof S]: SharedArray<InstanceType<S[Field]>> };
  read(lo?: number, hi?: number): Op<Readonly<Columns<S>>>;
  write(lo?: number, hi?: number): Op<Columns<S>>;
  update(lo?: number, hi?: number): Op<Columns<S>>;
  close(view: Readonly<Columns<S>>): void;
  get(index: number): Op<Row<S>>;
  set(index: number, row: Row<S>): Op<void>;
  subarray(lo: number, hi?: number): SharedRecords<S>;
  toArray(lo?: number, hi?: number): Op<Row<S>[]>;
  free(): Op<void>;
}
