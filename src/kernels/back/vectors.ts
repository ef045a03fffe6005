// Code for two or four iterations at a time. Their integers, floats or booleans lie in one vector, and each two doubles in one.
import type { Assembler } from './assembler.ts';
import type { CountedLoop, Stream } from './counted-loop.ts';
import { COMPARING_DOUBLES, COMPARING_INTEGERS, ON_DOUBLES } from './opcodes.ts';
import type { ArrayLocals, Frame, Pointer, PointerTo } from './scalars.ts';
import { ELEMENTS, INT32, isWithin, UINT32, type Value } from './values.ts';

/** These are right in their lowest 32 bits whatever lies above. */
export const ON_LOW_BITS: Record<string, string> = {
  '+': 'i32x4.add',
  '-': 'i32x4.sub',
  '*': 'i32x4.mul',
  'Math.imul': 'i32x4.mul',
  negate: 'i32x4.neg',
  '&': 'v128.and',
  '|': 'v128.or',
  '^': 'v128.xor',
  '~': 'v128.not',
};
export const ON_32_BITS: Record<string, string> = {
  'Math.abs': 'i32x4.abs',
  'Math.min': 'i32x4.min_s',
  'Math.max': 'i32x4.max_s',
};
export const SHIFTS: Record<string, string> = { '<<': 'i32x4.shl', '>>': 'i32x4.shr_s', '>>>': 'i32x4.shr_u' };
/** On floats, each of these gives the float nearest to what it gives in doubles. */
const ROUNDS_ALIKE = /^([-+*/]|negate|Math\.(sqrt|abs))$/;

/** The locals that hold the values. An integer has only its lowest 32 bits, and a boolean fills its lane. */
type Lanes = readonly number[];

/** For one round of a loop that `vectorise` has passed. */
export class Vectors {
  private readonly frame: Frame;
  private readonly code: Assembler;
  private readonly loop: CountedLoop;
  private readonly halves: readonly number[];
  private readonly uniform: ReadonlyMap<Value, number>;
  private readonly variables = new Map<number, Lanes>();
  /** By family and offset. What two streams read in different iterations, no stream writes, or the guards would have failed. */
  private readonly loaded = new Map<string, { readonly by: Stream; readonly vector: number }>();
  private pointerTo: PointerTo = () => undefined;

  /** `uniform` has the local of each value that is the same in all iterations. A width of 2 is only for arrays of doubles. */
  constructor(frame: Frame, loop: CountedLoop, width: 2 | 4, uniform: ReadonlyMap<Value, number>) {
    this.frame = frame;
    this.code = frame.code;
    this.loop = loop;
    this.halves = width === 2 ? [0] : [0, 1];
    this.uniform = uniform;
  }

  /** One copy of the body. The counter's local has the first of its values. */
  body(pointerTo: PointerTo): void {
    this.pointerTo = pointerTo;
    for (const each of this.loop.body) {
      if (each.kind === 'set') this.variables.set(each.id, this.lanes(each.value));
      else if (each.kind === 'store') this.store(each.array, each.index, each.value);
    }
  }

  private keep(ops: string, ...operands: number[]): number {
    return this.code
      .get(...operands)
      .ops(ops)
      .keep('v128');
  }

  /** `parts` number the pieces of that many bytes, over both operands. They are repeated to fill the vector. */
  private shuffle(a: number, b: number, size: number, parts: readonly number[]): number {
    const bytes = Array.from(
      { length: 16 },
      (_, at) => size * parts[Math.floor(at / size) % parts.length] + (at % size),
    );
    return this.code
      .get(a, b)
      .ops('i8x16.shuffle')
      .immediates(...bytes)
      .keep('v128');
  }

  private splat(value: number): number {
    return this.code.f64(value).ops('f64x2.splat').keep('v128');
  }

  private spread(four: number, ops: string): Lanes {
    return this.halves.map((half) => this.keep(ops, half === 0 ? four : this.shuffle(four, four, 8, [1])));
  }

  private gather(halves: Lanes, ops: string): number {
    const [low, high = low] = halves.map((half) => this.keep(ops, half));
    return this.shuffle(low, high, 8, [0, 2]);
  }

  private place(array: number, index: Value) {
    const { size, type } = ELEMENTS[(this.frame.arrays.get(array) as ArrayLocals).type];
    return { size, type, ...(this.pointerTo(array, index) as Pointer) };
  }

  private store(array: number, index: Value, value: Value): void {
    const { code } = this;
    const { size, type, local, offset } = this.place(array, index);
    const lanes = type.kind === 'double' && size === 4 ? [this.rounded(value)] : this.lanes(value);
    if (size >= 4)
      for (const [half, vector] of lanes.entries()) code.get(local, vector).access('v128.store', offset + 16 * half);
    else {
      const packed = this.shuffle(
        lanes[0],
        lanes[0],
        size,
        [0, 1, 2, 3].map((lane) => (4 * lane) / size),
      );
      code
        .get(local, packed)
        .access(`v128.store${32 * size}_lane`, offset)
        .immediates(0);
    }
  }

  private load({ detail, args }: Value): Lanes {
    const { code } = this;
    const { size, type, local, offset } = this.place(detail, args[0]);
    const sign = type.lo < 0 ? 's' : 'u';
    const by = this.loop.streamOf(detail, args[0]) as Stream;
    const read = (op: string, at = 0): number => {
      const key = `${by.family} ${offset + at}`;
      const known = this.loaded.get(key);
      if (known !== undefined && known.by.shift !== by.shift) return known.vector;
      const vector = code
        .get(local)
        .access(op, offset + at)
        .keep('v128');
      this.loaded.set(key, { by, vector });
      return vector;
    };
    if (size === 1)
      return [this.keep(`i16x8.extend_low_i8x16_${sign} i32x4.extend_low_i16x8_${sign}`, read('v128.load32_zero'))];
    if (size === 2) return [read(`v128.load16x4_${sign}`)];
    return size === 4 ? [read('v128.load')] : this.halves.map((half) => read('v128.load', 16 * half));
  }

  private isFloat({ op, detail }: Value): boolean {
    if (op === 'element') return this.frame.arrays.get(detail)?.type === 'Float32Array';
    return op === 'Math.fround' || (op === 'constant' && Math.fround(detail) === detail);
  }

  /** A double as the nearest float. */
  private rounded(value: Value): number {
    const { op, args } = value;
    const uniform = this.uniform.get(value);
    if (uniform !== undefined) return this.keep('f32.demote_f64 f32x4.splat', uniform);
    if (this.isFloat(value)) return op === 'element' ? this.load(value)[0] : this.rounded(args[0]);
    if (ROUNDS_ALIKE.test(op) && args.every((operand) => this.isFloat(operand)))
      return this.keep(`f32x4.${ON_DOUBLES[op]}`, ...args.map((operand) => this.rounded(operand)));
    return this.gather(this.lanes(value), 'f32x4.demote_f64x2_zero');
  }

  private lanes(value: Value): Lanes {
    const { op, type, args, detail } = value;
    const uniform = this.uniform.get(value);
    if (uniform !== undefined) {
      if (type.kind === 'double') return Array(this.halves.length).fill(this.keep('f64x2.splat', uniform));
      return [this.keep(type.kind === 'integer' ? 'i32.wrap_i64 i32x4.splat' : 'i32x4.splat i32x4.neg', uniform)];
    }
    if (op === 'variable') return this.variables.get(detail) ?? [this.counter()];
    if (type.kind === 'double' && this.isFloat(value))
      return this.spread(this.rounded(value), 'f64x2.promote_low_f32x4');
    if (op === 'element') return this.load(value);
    if (op === '?:') {
      const [[mask], ifSo, ifNot] = args.map((operand) => this.lanes(operand));
      const masks =
        type.kind !== 'double'
          ? [mask]
          : this.halves.map((half) =>
              this.shuffle(
                mask,
                mask,
                4,
                [0, 0, 1, 1].map((lane) => 2 * half + lane),
              ),
            );
      return masks.map((each, half) => this.keep('v128.bitselect', ifSo[half], ifNot[half], each));
    }
    if (type.kind === 'double') return this.doubles(value);
    return [type.kind === 'integer' ? this.integers(value) : this.booleans(value)];
  }

  private counter(): number {
    const { code, frame, loop } = this;
    code.get(frame.variables.get(loop.counter.detail) as number).ops('i32.wrap_i64 i32x4.splat v128.const');
    const steps = Int32Array.from({ length: 4 }, (_, lane) => lane * loop.step);
    return code
      .immediates(...new Uint8Array(steps.buffer))
      .ops('i32x4.add')
      .keep('v128');
  }

  private integers({ op, args }: Value): number {
    const first = this.lanes(args[0]);
    if (op in SHIFTS) return this.keep(`i32.wrap_i64 ${SHIFTS[op]}`, first[0], this.uniform.get(args[1]) as number);
    if (op === 'wrap' && args[0].type.kind === 'double')
      return this.gather(
        first.map((half) => this.lowBits(half)),
        'i32x4.trunc_sat_f64x2_u_zero',
      );
    if (op === 'wrap' || op === 'narrow') return first[0];
    const ops = op === 'toInteger' ? 'i32x4.neg' : (ON_LOW_BITS[op] ?? ON_32_BITS[op]);
    return this.keep(ops, first[0], ...args.slice(1).flatMap((operand) => this.lanes(operand)));
  }

  /** Every step of this is exact. */
  private lowBits(doubles: number): number {
    const whole = this.keep('f64x2.trunc', doubles);
    const turns = this.keep('f64x2.mul f64x2.floor', whole, this.splat(1 / (UINT32.hi + 1)));
    return this.keep('f64x2.mul f64x2.sub', whole, turns, this.splat(UINT32.hi + 1));
  }

  private booleans({ op, args }: Value): number {
    const [a, b] = args.map((operand) => this.lanes(operand));
    if (op === '!') return this.keep('v128.not', a[0]);
    if (args[0].type.kind !== 'double')
      return this.keep(`i32x4.${COMPARING_INTEGERS[op] ?? 'ne'}`, a[0], b?.[0] ?? this.splat(0));
    const [low, high = low] = a.map((half, at) =>
      op === 'truth'
        ? this.keep('f64x2.abs f64x2.lt', this.splat(0), half)
        : this.keep(`f64x2.${COMPARING_DOUBLES[op]}`, half, b[at]),
    );
    return this.shuffle(low, high, 4, [0, 2, 4, 6]);
  }

  private doubles({ op, args }: Value): Lanes {
    const operands = args.map((operand) => this.lanes(operand));
    if (op === 'toDouble')
      return this.spread(operands[0][0], `f64x2.convert_low_i32x4_${isWithin(args[0].type, INT32) ? 's' : 'u'}`);
    return this.halves.map((half) => {
      const [x, ...rest] = operands.map((lanes) => lanes[half]);
      if (op === 'square') return this.keep('f64x2.mul', x, x);
      if (op !== 'Math.round') return this.keep(`f64x2.${ON_DOUBLES[op]}`, x, ...rest);
      const up = this.keep('f64x2.ceil', x);
      const isTooFar = this.keep('f64x2.gt', this.keep('f64x2.sub', up, this.splat(0.5)), x);
      return this.keep('v128.bitselect', this.keep('f64x2.sub', up, this.splat(1)), up, isTooFar);
    });
  }
}
