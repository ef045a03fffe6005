// The version of a counted loop that checks its indices once, before it starts. See ../README.md.
import { flattened } from '../plan.ts';
import type { Assembler, Label } from './assembler.ts';
import type { CountedLoop, Stream } from './counted-loop.ts';
import type { Typed } from './infer.ts';
import { type ArrayLocals, type Frame, type Pointer, Scalars } from './scalars.ts';
import { ELEMENTS, type Value } from './values.ts';
import type { VectorNeeds } from './vectorise.ts';
import { LANES, Vectors } from './vectors.ts';

/** V8 looks for interrupts in each round of a loop, so a round does several iterations of a short body. */
const COPIES = 4;
const MOST_STATEMENTS_COPIED = 12;
/** Beyond this many bytes, a stride is added to its pointer and not written into the instructions. */
const LONGEST_FIXED_STRIDE = 2 ** 16;

export type EmitBody = (
  statements: readonly Typed[],
  pointerTo: (array: number, index: Value) => Pointer | undefined,
) => void;

/** The locals of a stream. */
interface Cursor {
  readonly size: number;
  readonly pointer: number;
  /** The address in the last iteration. */
  readonly last: number;
  /** In bytes: a number that is not negative, or else a local. */
  readonly stride: { readonly fixed: number } | { readonly local: number };
}

export class QuickLoop {
  private readonly frame: Frame;
  private readonly code: Assembler;
  private readonly loop: CountedLoop;
  private readonly emitBody: EmitBody;
  private readonly counter: number;
  private readonly cursors = new Map<Stream, Cursor>();
  private end = 0;
  private lastCount = 0;

  constructor(frame: Frame, loop: CountedLoop, emitBody: EmitBody) {
    this.frame = frame;
    this.code = frame.code;
    this.loop = loop;
    this.emitBody = emitBody;
    this.counter = frame.variables.get(loop.counter.detail) as number;
  }

  /** It jumps to `unfit` before any effect, or else does the whole loop. */
  emit(unfit: Label, needs: VectorNeeds | undefined): void {
    const { code, loop } = this;
    this.findLastCount(unfit);
    for (const stream of loop.streams) this.cursors.set(stream, this.open(stream, unfit));
    if (needs !== undefined) code.block((skip) => this.inVectors(needs, skip));
    else if (flattened<Typed>(loop.body).length <= MOST_STATEMENTS_COPIED) this.inScalars(COPIES);
    this.inScalars(1);
  }

  /** Computes with the counter in that local. Any check that fails goes to the label. */
  private guard(failed: Label, count = this.counter): Scalars {
    const variables = new Map(this.frame.variables).set(this.loop.counter.detail, count);
    return new Scalars({ ...this.frame, variables }, { range: () => failed, guess: () => failed });
  }

  private findLastCount(unfit: Label): void {
    const { code, counter } = this;
    const { step, end } = this.loop;
    const { lo, hi } = this.loop.counter.type;
    this.end = this.guard(unfit).keep(end);
    this.compareWithEnd(0).ops('i32.eqz').jumpIf(unfit);
    code.get(this.end).i64(Math.sign(step)).ops('i64.sub');
    if (Math.abs(step) !== 1)
      code.get(counter).ops('i64.sub').i64(step).ops('i64.div_s').i64(step).ops('i64.mul').get(counter).ops('i64.add');
    this.lastCount = code.keep('i64');
    code
      .get(this.lastCount)
      .i64((step > 0 ? hi : lo) - step)
      .ops(step > 0 ? 'i64.gt_s' : 'i64.lt_s')
      .jumpIf(unfit);
  }

  /** Pushes whether the iteration that is so many ahead is to be done. */
  private compareWithEnd(ahead: number): Assembler {
    const { step } = this.loop;
    return this.code
      .get(this.counter, this.end)
      .i64(ahead * step)
      .ops(step > 0 ? 'i64.sub i64.lt_s' : 'i64.sub i64.gt_s');
  }

  private open({ array, index, stride }: Stream, unfit: Label): Cursor {
    const { code } = this;
    const { size } = ELEMENTS[(this.frame.arrays.get(array) as ArrayLocals).type];
    const [pointer, last] = [this.counter, this.lastCount].map((count) => {
      this.guard(unfit, count).address(array, index);
      return code.keep('i32');
    });
    if (stride >= 0 && stride * size <= LONGEST_FIXED_STRIDE)
      return { size, pointer, last, stride: { fixed: stride * size } };
    const next = code.get(this.counter).i64(this.loop.step).ops('i64.add').keep('i64');
    this.guard(unfit, next).push(index);
    this.guard(unfit).push(index).ops('i64.sub i32.wrap_i64').i32(size).ops('i32.mul');
    return { size, pointer, last, stride: { local: code.keep('i32') } };
  }

  private pointerTo(stream: Stream, ahead: number): Pointer {
    const { pointer, stride } = this.cursors.get(stream) as Cursor;
    return { local: pointer, offset: 'fixed' in stride ? ahead * stride.fixed : 0 };
  }

  /** `round` does so many iterations, and moves the counter and the pointers that have no fixed stride. */
  private repeat(iterations: number, round: () => void): void {
    const { code } = this;
    const again = (start: Label): void => {
      round();
      for (const { pointer, stride } of this.cursors.values()) {
        if ('fixed' in stride)
          code
            .get(pointer)
            .i32(iterations * stride.fixed)
            .ops('i32.add')
            .set(pointer);
      }
      this.compareWithEnd(iterations - 1).jumpIf(start);
    };
    this.compareWithEnd(iterations - 1).choose(
      'void',
      () => code.loop(again),
      () => {},
    );
  }

  private advance(iterations: number): void {
    const { code, counter } = this;
    code
      .get(counter)
      .i64(iterations * this.loop.step)
      .ops('i64.add')
      .set(counter);
    for (const { pointer, stride } of this.cursors.values()) {
      if ('local' in stride) code.get(pointer, stride.local).ops('i32.add').set(pointer);
    }
  }

  private inScalars(copies: number): void {
    const { loop } = this;
    this.repeat(copies, () => {
      for (let copy = 0; copy < copies; copy++) {
        this.emitBody(loop.body, (array, index) => {
          const stream = loop.streamOf(array, index);
          return stream && this.pointerTo(stream, copy);
        });
        this.advance(1);
      }
    });
  }

  private inVectors(needs: VectorNeeds, skip: Label): void {
    const { loop, frame } = this;
    for (const [at, one] of loop.streams.entries()) {
      for (const other of loop.streams.slice(0, at))
        if (one.isWritten || other.isWritten) this.skipIfOverlapping(one, other, skip);
    }
    for (const value of needs.checked) {
      for (const count of [this.counter, this.lastCount]) this.guard(skip, count).push(value).ops('drop');
    }
    const streamed = (array: number, index: Value) => {
      const stream = loop.streamOf(array, index);
      return stream && this.pointerTo(stream, 0);
    };
    const scalars = new Scalars(frame, { range: () => skip, guess: () => skip }, streamed);
    const uniform = new Map(needs.uniform.map((value) => [value, scalars.keep(value)]));
    this.repeat(LANES, () => {
      new Vectors(frame, loop, { uniform, pointerTo: (stream) => this.pointerTo(stream, 0) }).statements(loop.body);
      this.advance(LANES);
    });
  }

  /** Two streams that are at the same element in every iteration do no harm. */
  private skipIfOverlapping(one: Stream, other: Stream, skip: Label): void {
    const { code } = this;
    const [a, b] = [one, other].map((stream) => this.cursors.get(stream) as Cursor);
    code.get(a.pointer, b.last).i32(b.size).ops('i32.add i32.lt_u');
    code.get(b.pointer, a.last).i32(a.size).ops('i32.add i32.lt_u i32.and');
    if (a.size === b.size && one.stride === other.stride) code.get(a.pointer, b.pointer).ops('i32.ne i32.and');
    code.jumpIf(skip);
  }
}
