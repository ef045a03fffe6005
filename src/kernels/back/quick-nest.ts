// The version of a nest that checks the inner loop's indices once for all its rows. Short rows spend most of their time on that.
import { flattened } from '../plan.ts';
import type { Label } from './assembler.ts';
import type { Typed } from './infer.ts';
import type { Nest } from './nest.ts';
import { type Iteration, QuickLoop } from './quick-loop.ts';
import type { Frame } from './scalars.ts';
import { INT32, type Value } from './values.ts';

/** Rows of these lengths get code of their own, with no inner loop, if they have few statements. */
const WRITTEN_OUT = { least: 2, most: 8, statements: 6 };

/** It jumps to `unfit` before any effect, or else does the whole nest. */
export function emitNest(
  frame: Frame,
  { outer, inner, start, before, after, indices }: Nest,
  unfit: Label,
  emitBody: (statements: readonly Typed[], iteration?: Iteration) => void,
): void {
  const { code } = frame;
  const rows = new QuickLoop(frame, outer, emitBody);
  const row = new QuickLoop(frame, inner, emitBody);
  rows.count(unfit);
  row.count(unfit, start);
  const iterations = code
    .get(rows.total)
    .ops('i64.extend_i32_u')
    .get(row.total)
    .ops('i64.extend_i32_u i64.mul')
    .keep('i64');
  code.get(iterations).i64(INT32.hi).ops('i64.gt_u').jumpIf(unfit);
  row.checkTallies(unfit, iterations);

  const inRow = (count: number): Frame => ({
    ...frame,
    variables: new Map(frame.variables).set(outer.counter.detail, count),
  });
  const second = code.get(rows.firstCount).i64(outer.step).ops('i64.add').keep('i64');
  const moves = inner.streams.map((stream) => {
    const index = indices.get(stream) as Value;
    row.open({ ...stream, index }, unfit, inRow(rows.lastCount));
    const cursor = row.open({ ...stream, index }, unfit, inRow(rows.firstCount));
    for (const count of [second, rows.firstCount]) row.guard(unfit, row.firstCount, inRow(count)).push(index);
    const gap = code.ops('i64.sub i32.wrap_i64').i32(cursor.size).ops('i32.mul').keep('i32');
    row.cursors.set(stream, cursor);
    return { first: cursor.first, gap };
  });

  const counter = frame.variables.get(outer.counter.detail) as number;
  const allRows = (emitRow: () => void): void => {
    code.loop((again) => {
      emitBody(before);
      emitRow();
      emitBody(after);
      for (const { first, gap } of moves) code.get(first, gap).ops('i32.add').set(first);
      code.get(counter).i64(outer.step).ops('i64.add').set(counter);
      code.get(rows.total).i32(1).ops('i32.sub').set(rows.total).get(rows.total).jumpIf(again);
    });
  };
  const isShort = flattened<Typed>([...before, ...inner.body, ...after]).length <= WRITTEN_OUT.statements;
  code.block((end) => {
    for (let length = WRITTEN_OUT.least; isShort && length <= WRITTEN_OUT.most; length++) {
      code.block((other) => {
        code.get(row.total).i32(length).ops('i32.ne').jumpIf(other);
        allRows(() => row.runWrittenOut(length));
        code.jump(end);
      });
    }
    allRows(() => row.runInScalars());
  });
}
