// Code for one value at a time.
import type { ArrayType } from '../plan.ts';
import type { Assembler, Label, Machine } from './assembler.ts';
import { COMPARING_DOUBLES, COMPARING_INTEGERS, ON_DOUBLES } from './opcodes.ts';
import { ELEMENTS, INT32, isWithin, type Type, UINT32, type Value } from './values.ts';

const ON_INTEGERS: Record<string, string> = {
  '+': 'i64.add',
  '-': 'i64.sub',
  '*': 'i64.mul',
  '%': 'i64.rem_s',
  '&': 'i64.and',
  '|': 'i64.or',
  '^': 'i64.xor',
  'Math.imul': 'i64.mul i64.extend32_s',
  'Math.clz32': 'i32.wrap_i64 i32.clz i64.extend_i32_u',
  toInteger: 'i64.extend_i32_u',
};
const SHIFTS: Record<string, string> = {
  '<<': 'i32.shl i64.extend_i32_s',
  '>>': 'i32.shr_s i64.extend_i32_s',
  '>>>': 'i32.shr_u i64.extend_i32_u',
};
/** Doubles below this become 64-bit integers with no loss but their fraction. */
const LEAST_BEYOND_64_BITS = 2 ** 63;

/** Where the code goes when a check fails. */
export interface Exits {
  /** An index is out of range or no whole number, or something is undefined. */
  range(): Label;
  guess(): Label;
}

/** The locals that hold an array's address and length. */
export interface ArrayLocals {
  readonly type: ArrayType;
  readonly start: number;
  readonly length: number;
}

/** The address of an element that is known to be in range. */
export interface Pointer {
  readonly local: number;
  readonly offset: number;
}

export type PointerTo = (array: number, index: Value) => Pointer | undefined;

export interface Frame {
  readonly code: Assembler;
  /** By id. */
  readonly variables: ReadonlyMap<number, number>;
  readonly arrays: ReadonlyMap<number, ArrayLocals>;
}

export function machineOf({ kind }: Type): Machine {
  return kind === 'integer' ? 'i64' : kind === 'boolean' ? 'i32' : 'f64';
}

export class Scalars {
  private readonly frame: Frame;
  private readonly code: Assembler;
  private readonly exits: Exits;
  private readonly pointerTo: PointerTo;

  constructor(frame: Frame, exits: Exits, pointerTo: PointerTo = () => undefined) {
    this.frame = frame;
    this.code = frame.code;
    this.exits = exits;
    this.pointerTo = pointerTo;
  }

  keep(value: Value): number {
    return this.push(value).keep(machineOf(value.type));
  }

  push(value: Value): Assembler {
    const { code, frame } = this;
    const { op, type, args, detail } = value;
    switch (op) {
      case 'constant':
        return code[machineOf(type) as 'i32' | 'i64' | 'f64'](detail);
      case 'variable':
        return code.get(frame.variables.get(detail) as number);
      case 'length':
        return code.get((frame.arrays.get(detail) as ArrayLocals).length);
      case 'element':
        return this.load(detail, args[0]);
      case 'exit':
        return code.jump(this.exits.range());
      case '?:':
        return this.push(args[0]).choose(
          machineOf(type),
          () => this.push(args[1]),
          () => this.push(args[2]),
        );
      case 'notMinusZero':
        return this.notMinusZero(args[0]);
      default:
        if (type.kind === 'boolean') return this.test(value);
        return type.kind === 'integer' ? this.integer(value) : this.double(value);
    }
  }

  store(array: number, index: Value, value: Value): void {
    const { size, type } = ELEMENTS[(this.frame.arrays.get(array) as ArrayLocals).type];
    const offset = this.address(array, index);
    this.push(value);
    if (type.kind === 'integer') this.code.access(`i64.store${8 * size}`, offset);
    else if (size === 4) this.code.ops('f32.demote_f64').access('f32.store', offset);
    else this.code.access('f64.store', offset);
  }

  /** Pushes the address of an element, and gives what is to be added to it. */
  address(array: number, index: Value): number {
    const { code } = this;
    const pointer = this.pointerTo(array, index);
    if (pointer !== undefined) {
      code.get(pointer.local);
      return pointer.offset;
    }
    const { type, start, length } = this.frame.arrays.get(array) as ArrayLocals;
    const at =
      index.type.kind === 'double' ? this.wholeNumber(index, this.exits.range()) : this.push(index).keep('i64');
    // This saves widening an index that was loaded. One that is negative passes for one beyond any length.
    if (isWithin(index.type, INT32)) code.get(at).ops('i32.wrap_i64').get(length).ops('i32.wrap_i64 i32.ge_u');
    else code.get(at, length).ops('i64.ge_u');
    code.jumpIf(this.exits.range());
    code.get(at).ops('i32.wrap_i64').i32(Math.log2(ELEMENTS[type].size)).ops('i32.shl').get(start).ops('i32.add');
    return 0;
  }

  private load(array: number, index: Value): Assembler {
    const { size, type } = ELEMENTS[(this.frame.arrays.get(array) as ArrayLocals).type];
    const offset = this.address(array, index);
    if (type.kind === 'integer') return this.code.access(`i64.load${8 * size}_${type.lo < 0 ? 's' : 'u'}`, offset);
    return size === 4
      ? this.code.access('f32.load', offset).ops('f64.promote_f32')
      : this.code.access('f64.load', offset);
  }

  private all(values: readonly Value[]): Assembler {
    for (const value of values) this.push(value);
    return this.code;
  }

  /** Gives the local that holds it. A double beyond 64 bits passes as the nearest integer, which no range has. */
  private wholeNumber(double: Value, otherwise: Label): number {
    const { code } = this;
    const given = this.keep(double);
    const whole = code.get(given).ops('i64.trunc_sat_f64_s').keep('i64');
    code.get(whole).ops('f64.convert_i64_s').get(given).ops('f64.ne').jumpIf(otherwise);
    return whole;
  }

  private test({ op, args }: Value): Assembler {
    const isDouble = args[0].type.kind === 'double';
    const code = this.all(args);
    if (op === '!') return code.ops('i32.eqz');
    if (op === 'truth') return isDouble ? code.ops('f64.abs').f64(0).ops('f64.gt') : code.i64(0).ops('i64.ne');
    return code.ops(isDouble ? `f64.${COMPARING_DOUBLES[op]}` : `i64.${COMPARING_INTEGERS[op]}`);
  }

  private integer(value: Value): Assembler {
    const { code } = this;
    const { op, type, args } = value;
    if (op in ON_INTEGERS) return this.all(args).ops(ON_INTEGERS[op]);
    if (op in SHIFTS) {
      for (const operand of args) this.push(operand).ops('i32.wrap_i64');
      return code.ops(SHIFTS[op]);
    }
    if (op === 'wrap')
      return (args[0].type.kind === 'double' ? this.lowBits(args[0]) : this.push(args[0])).ops('i64.extend32_s');
    const [a, b] = args.map((operand) =>
      operand.type.kind === 'double' ? this.wholeNumber(operand, this.exits.guess()) : this.keep(operand),
    );
    switch (op) {
      case 'narrow':
        if (type.lo < 0) code.get(a, a).ops('i64.extend32_s i64.ne');
        else code.get(a).i64(INT32.hi).ops('i64.gt_u');
        return code.jumpIf(this.exits.guess()).get(a);
      case 'notZero':
        return code.get(a).ops('i64.eqz').jumpIf(this.exits.guess()).get(a);
      case 'negate':
        return code.i64(0).get(a).ops('i64.sub');
      case '~':
        return code.get(a).i64(-1).ops('i64.xor');
      case 'Math.abs':
        return code.i64(0).get(a).ops('i64.sub').get(a, a).i64(0).ops('i64.lt_s select');
      default:
        return code.get(a, b, a, b).ops(op === 'Math.min' ? 'i64.lt_s select' : 'i64.gt_s select');
    }
  }

  /** An integer whose lowest 32 bits are those of the double without its fraction. */
  private lowBits(double: Value): Assembler {
    const { code } = this;
    const x = this.keep(double);
    const modulus = UINT32.hi + 1;
    const reduced = () =>
      code
        .get(x, x)
        .f64(1 / modulus)
        .ops('f64.mul f64.floor')
        .f64(modulus)
        .ops('f64.mul f64.sub');
    code.get(x).ops('f64.abs').f64(LEAST_BEYOND_64_BITS).ops('f64.lt');
    return code.choose('f64', () => code.get(x), reduced).ops('i64.trunc_sat_f64_s');
  }

  private notMinusZero(value: Value): Assembler {
    const { code } = this;
    const failed = this.exits.guess();
    if (value.type.kind === 'double') {
      const x = this.keep(value);
      return code.get(x).ops('i64.reinterpret_f64').f64(-0).ops('i64.reinterpret_f64 i64.eq').jumpIf(failed).get(x);
    }
    const [a, b] = value.args.map((operand) => this.keep(operand));
    if (value.op === 'negate') return code.get(a).ops('i64.eqz').jumpIf(failed).i64(0).get(a).ops('i64.sub');
    const result = code.get(a, b).ops(ON_INTEGERS[value.op]).keep('i64');
    const exitIfNegative = () =>
      code
        .get(a, value.op === '*' ? b : a)
        .ops('i64.or')
        .i64(0)
        .ops('i64.lt_s')
        .jumpIf(failed);
    return code
      .get(result)
      .ops('i64.eqz')
      .choose('void', exitIfNegative, () => {})
      .get(result);
  }

  private double({ op, args }: Value): Assembler {
    const { code } = this;
    if (op in ON_DOUBLES) return this.all(args).ops(`f64.${ON_DOUBLES[op]}`);
    if (op === 'toDouble') return this.all(args).ops('f64.convert_i64_s');
    if (op === 'Math.fround') return this.all(args).ops('f32.demote_f64 f64.promote_f32');
    const operands = args.map((operand) => this.keep(operand));
    const [x, y] = operands;
    switch (op) {
      case 'square':
        return code.get(x, x).ops('f64.mul');
      case '%':
        return this.remainder(x, y);
      case 'Math.sign':
        return code.f64(1).get(x).ops('f64.copysign').get(x, x).ops('f64.abs').f64(0).ops('f64.gt select');
      case 'Math.round': {
        const up = code.get(x).ops('f64.ceil').keep('f64');
        return code.get(up).f64(1).ops('f64.sub').get(up, up).f64(0.5).ops('f64.sub').get(x).ops('f64.gt select');
      }
      default:
        return code.get(...operands).call(op === '**' ? 'Math.pow' : op, operands.length);
    }
  }

  /** WebAssembly has none for doubles, but most that meet one are whole numbers. */
  private remainder(x: number, y: number): Assembler {
    const { code } = this;
    for (const operand of [x, y]) {
      code
        .get(operand, operand)
        .ops('f64.trunc f64.eq')
        .get(operand)
        .ops('f64.abs')
        .f64(LEAST_BEYOND_64_BITS)
        .ops('f64.lt i32.and');
    }
    code.ops('i32.and').get(y).f64(0).ops('f64.ne i32.and');
    const ofIntegers = () =>
      code
        .get(x)
        .ops('i64.trunc_sat_f64_s')
        .get(y)
        .ops('i64.trunc_sat_f64_s i64.rem_s f64.convert_i64_s')
        .get(x)
        .ops('f64.copysign');
    return code.choose('f64', ofIntegers, () => code.get(x, y).call('%', 2));
  }
}
