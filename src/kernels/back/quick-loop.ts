// The version of a counted loop that checks its indices once, before it starts. See ../README.md.
import { flattened } from '../plan.ts';
import type { Assembler, Label } from './assembler.ts';
import type { CountedLoop, Stream } from './counted-loop.ts';
import type { Typed } from './infer.ts';
import { type ArrayLocals, type Frame, type Pointer, type PointerTo, Scalars } from './scalars.ts';
import { ELEMENTS, INT32, UINT32 } from './values.ts';
import type { VectorNeeds } from './vectorise.ts';
import { Vectors } from './vectors.ts';

/** V8 looks for interrupts in each round of a loop, so a round does several iterations of a short body. Fewer do the rest. */
const COPIES = [8, 4, 2, 1];
const MOST_STATEMENTS_IN_A_ROUND = 48;
/** Beyond this many bytes, a stride is not written into the instructions. */
const LONGEST_FIXED_STRIDE = 2 ** 16;

/** One copy of the body. */
export interface Iteration {
  readonly pointerTo: PointerTo;
  setCounter(): void;
}

type EmitBody = (statements: readonly Typed[], iteration: Iteration) => void;

/** The locals of a stream. */
interface Cursor {
  readonly size: number;
  /** The addresses in the first iteration and in the last. */
  readonly first: number;
  readonly last: number;
  /** In bytes: a number that is not negative, or else a local. */
  readonly stride: { readonly fixed: number } | { readonly local: number };
}

/** Only one local changes from round to round, since V8 would keep a pointer for each stream on the stack. */
export class QuickLoop {
  private readonly frame: Frame;
  private readonly code: Assembler;
  private readonly loop: CountedLoop;
  private readonly emitBody: EmitBody;
  readonly cursors = new Map<Stream, Cursor>();
  // Locals: the counter with its first and last values, and the iterations that are done and that are to be.
  private readonly counter: number;
  readonly firstCount: number;
  readonly lastCount: number;
  private readonly done: number;
  readonly total: number;

  constructor(frame: Frame, loop: CountedLoop, emitBody: EmitBody) {
    const { code } = frame;
    this.frame = frame;
    this.code = code;
    this.loop = loop;
    this.emitBody = emitBody;
    this.counter = frame.variables.get(loop.counter.detail) as number;
    this.firstCount = code.local('i64');
    this.lastCount = code.local('i64');
    this.done = code.local('i32');
    this.total = code.local('i32');
  }

  /** It jumps to `unfit` before any effect, or else does the whole loop. */
  emit(unfit: Label, needs: VectorNeeds | undefined): void {
    const { code, loop } = this;
    this.count(unfit);
    this.checkTallies(unfit, code.get(this.total).ops('i64.extend_i32_u').keep('i64'));
    for (const stream of loop.streams) this.cursors.set(stream, this.open(stream, unfit));
    if (needs === undefined) {
      this.runInScalars();
      return;
    }
    code.i32(0).set(this.done);
    code.block((skip) => this.inVectors(needs, this.copies, skip));
    this.inScalars([1]);
  }

  /** For a loop that has passed its guards. */
  runInScalars(): void {
    this.code.i32(0).set(this.done);
    this.inScalars(this.copies);
  }

  /** The same for one that has just so many iterations. */
  runWrittenOut(iterations: number): void {
    this.code.i32(0).set(this.done);
    this.inTurn(iterations, 1, (iteration) => this.emitBody(this.loop.body, iteration));
    this.setCounter(iterations);
  }

  checkTallies(unfit: Label, iterations: number): void {
    for (const { variable, gain } of this.loop.tallies) {
      this.guard(unfit, this.counter).push(variable).get(iterations).i64(gain.hi);
      this.code.ops('i64.mul i64.add').i64(INT32.hi).ops('i64.gt_s').jumpIf(unfit);
    }
  }

  /** Computes with the counter in that local. Any check that fails goes to the label. */
  guard(failed: Label, count: number, frame = this.frame, pointerTo?: PointerTo): Scalars {
    const variables = new Map(frame.variables).set(this.loop.counter.detail, count);
    return new Scalars({ ...frame, variables }, { range: () => failed, guess: () => failed }, pointerTo);
  }

  /** From `start`, or else from what the counter holds. */
  count(unfit: Label, start = this.loop.counter): void {
    const { code, firstCount, lastCount } = this;
    const { step, end } = this.loop;
    const { lo, hi } = this.loop.counter.type;
    this.guard(unfit, this.counter).push(start).set(firstCount);
    this.guard(unfit, firstCount).push(end).get(firstCount).ops('i64.sub').i64(Math.sign(step)).ops('i64.mul');
    // With no iteration this is huge, taken as unsigned.
    const steps = code.i64(1).ops('i64.sub').i64(Math.abs(step)).ops('i64.div_u').keep('i64');
    code.get(steps).i64(INT32.hi).ops('i64.ge_u').jumpIf(unfit);
    code.get(firstCount, steps).i64(step).ops('i64.mul i64.add').set(lastCount);
    code
      .get(lastCount)
      .i64((step > 0 ? hi : lo) - step)
      .ops(step > 0 ? 'i64.gt_s' : 'i64.lt_s')
      .jumpIf(unfit);
    code.get(steps).ops('i32.wrap_i64').i32(1).ops('i32.add').set(this.total);
  }

  open({ array, index, stride }: Stream, unfit: Label, frame = this.frame): Cursor {
    const { code } = this;
    const { size } = ELEMENTS[(this.frame.arrays.get(array) as ArrayLocals).type];
    const [first, last] = [this.firstCount, this.lastCount].map((count) => {
      this.guard(unfit, count, frame).address(array, index);
      return code.keep('i32');
    });
    if (stride >= 0 && stride * size <= LONGEST_FIXED_STRIDE)
      return { size, first, last, stride: { fixed: stride * size } };
    const second = code.get(this.firstCount).i64(this.loop.step).ops('i64.add').keep('i64');
    for (const count of [second, this.firstCount]) this.guard(unfit, count, frame).push(index);
    return {
      size,
      first,
      last,
      stride: { local: code.ops('i64.sub i32.wrap_i64').i32(size).ops('i32.mul').keep('i32') },
    };
  }

  private get copies(): readonly number[] {
    const statements = flattened<Typed>(this.loop.body).length;
    return COPIES.filter((copies) => copies === 1 || copies * statements <= MOST_STATEMENTS_IN_A_ROUND);
  }

  /** For the iteration that is so many after those that are done. */
  private setCounter(ahead: number): void {
    const { code, loop } = this;
    code.get(this.firstCount, this.done).ops('i64.extend_i32_u').i64(ahead).ops('i64.add').i64(loop.step);
    code.ops('i64.mul i64.add').set(this.counter);
  }

  /** A stream is reached from the lowest of its family, so that they share one sum. */
  private pointerTo(ahead: number): PointerTo {
    const { code, done, loop } = this;
    return (array, index): Pointer | undefined => {
      const stream = loop.streamOf(array, index);
      if (stream === undefined) return undefined;
      const kin = loop.streams.filter(({ family }) => family === stream.family);
      const base = kin.reduce((lowest, each) => (each.shift < lowest.shift ? each : lowest));
      const { size, first, stride } = this.cursors.get(base) as Cursor;
      if ('fixed' in stride) code.get(first, done).i32(stride.fixed);
      else code.get(first, done).i32(ahead).ops('i32.add').get(stride.local);
      const offset = (stream.shift - base.shift) * size + ('fixed' in stride ? ahead * stride.fixed : 0);
      // An offset beyond this is in no array, so the guards keep the code from running.
      return { local: code.ops('i32.mul i32.add').keep('i32'), offset: Math.min(offset, UINT32.hi) };
    };
  }

  private inTurn(iterations: number, width: number, body: (iteration: Iteration) => void): void {
    for (let ahead = 0; ahead < iterations; ahead += width) {
      this.setCounter(ahead);
      body({ pointerTo: this.pointerTo(ahead), setCounter: () => this.setCounter(ahead) });
    }
  }

  /** If so many iterations are left, it does them with copies of a body that does `width`. With `repeats`, it goes on so. */
  private round(iterations: number, width: number, repeats: boolean, body: (iteration: Iteration) => void): void {
    const { code, done } = this;
    const move = (by: number) => code.get(done).i32(by).ops('i32.add').set(done);
    const lastStart = code.get(this.total).i32(iterations).ops('i32.sub').keep('i32');
    const copies = (): void => this.inTurn(iterations, width, body);
    // The sum comes first in a round, where V8 would put it anyway, so that it needs only one register.
    const again = (start: Label): void => {
      move(iterations);
      copies();
      code.get(done, lastStart).i32(iterations).ops('i32.sub i32.le_s').jumpIf(start);
    };
    const all = (): void => {
      if (repeats) move(-iterations).loop(again);
      else copies();
      move(iterations);
    };
    code
      .get(done, lastStart)
      .ops('i32.le_s')
      .choose('void', all, () => {});
  }

  private inScalars(copies: readonly number[]): void {
    for (const each of copies)
      this.round(each, 1, each === copies[0], (iteration) => this.emitBody(this.loop.body, iteration));
    this.setCounter(0);
  }

  private inVectors(needs: VectorNeeds, copies: readonly number[], skip: Label): void {
    const { loop, frame } = this;
    for (const [at, one] of loop.streams.entries()) {
      for (const other of loop.streams.slice(0, at))
        if (one.isWritten || other.isWritten) this.skipIfOverlapping(one, other, skip);
    }
    for (const value of needs.checked) {
      for (const count of [this.firstCount, this.lastCount]) this.guard(skip, count).push(value).ops('drop');
    }
    const scalars = this.guard(skip, this.firstCount, frame, this.pointerTo(0));
    const uniform = new Map(needs.uniform.map((value) => [value, scalars.keep(value)]));
    const width = loop.streams.every((stream) => stream.stride === 0 || this.cursors.get(stream)?.size === 8) ? 2 : 4;
    for (const each of copies) {
      const vectors = new Vectors(frame, loop, width, uniform);
      this.round(each * width, width, each === copies[0], ({ pointerTo }) => vectors.body(pointerTo));
    }
  }

  /** Two streams that are at the same element in every iteration do no harm. */
  private skipIfOverlapping(one: Stream, other: Stream, skip: Label): void {
    const { code } = this;
    const [a, b] = [one, other].map((stream) => this.cursors.get(stream) as Cursor);
    code.get(a.first, b.last).i32(b.size).ops('i32.add i32.lt_u');
    code.get(b.first, a.last).i32(a.size).ops('i32.add i32.lt_u i32.and');
    if (a.size === b.size && one.stride === other.stride) code.get(a.first, b.first).ops('i32.ne i32.and');
    code.jumpIf(skip);
  }
}
