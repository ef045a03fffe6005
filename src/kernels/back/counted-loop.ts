// What can be known of a loop before it starts.
import { flattened } from '../plan.ts';
import { type Typed, type TypedProgram, valuesOf } from './infer.ts';
import { DOUBLE, INT32, integer, isWithin, node, number, partsOf, SAFE, type Type, type Value } from './values.ts';

export type Loop = Typed & { kind: 'loop' };

/** An element whose index changes by the same amount in each iteration. */
export interface Stream {
  readonly array: number;
  /** In terms of the counter, and of what the loop does not change. */
  readonly index: Value;
  /** In elements, for each iteration. NaN where it is known only when the loop starts. */
  readonly stride: number;
  /** Streams of one family are always the same distance apart: the difference of their shifts. */
  readonly family: string;
  readonly shift: number;
  isWritten: boolean;
}

const CANNOT_FAIL = /^(constant|variable|negate|[-+*])$/;
const SMALL = integer(0, 255);
const MIRRORED: Record<string, string> = { '<': '>', '>': '<', '<=': '>=', '>=': '<=' };

export class CountedLoop {
  readonly counter: Value;
  readonly step: number;
  /** An integer: the first in the counter's direction for which the test fails. */
  readonly end: Value;
  /** Without the step. */
  readonly body: readonly Typed[];
  readonly streams: Stream[] = [];
  /** The variables that are set only once, in the body itself, and what to. */
  readonly definitions = new Map<number, Value>();
  /** Variables that each iteration adds a little to. `body` does not check them, so they must have room for all of it. */
  readonly tallies: { readonly variable: Value; readonly gain: Type }[] = [];
  readonly changed = new Set<number>();
  private readonly hasStores: boolean;
  private readonly streamsByKey = new Map<string, Stream>();

  /** Gives the reason if the loop is not one. */
  static of(loop: Loop, program: TypedProgram): CountedLoop | string {
    const last = loop.body.at(-1);
    const step = last?.kind === 'set' ? stepOf(last.id, last.value) : undefined;
    if (last?.kind !== 'set' || !step) return 'it does not end by adding a constant to an integer counter';
    const end = endOf(loop.test, last.id, step);
    if (end === undefined) return 'its test does not compare the counter with a limit';
    const counted = new CountedLoop(loop, node('variable', program.types[last.id], [], last.id), step, end, program);
    if (flattened<Typed>(counted.body).some((each) => each.kind === 'set' && each.id === last.id))
      return 'its body changes the counter';
    return counted.isInvariant(end) ? counted : 'its limit may change while it runs';
  }

  private constructor(loop: Loop, counter: Value, step: number, end: Value, program: TypedProgram) {
    const all = flattened<Typed>(loop.body);
    const writes = flattened<Typed>(program.body).flatMap((each) => (each.kind === 'set' ? [each.id] : []));
    const isSetOnce = (id: number) => id >= program.signature.length && writes.indexOf(id) === writes.lastIndexOf(id);
    this.counter = counter;
    this.step = step;
    this.end = end;
    this.body = loop.body.slice(0, -1).map((each) => this.withoutCheckOfTally(each, all));
    this.hasStores = all.some(({ kind }) => kind === 'store');
    for (const each of all) if (each.kind === 'set') this.changed.add(each.id);
    for (const each of this.body)
      if (each.kind === 'set' && isSetOnce(each.id)) this.definitions.set(each.id, each.value);
    for (const each of flattened<Typed>(this.body)) {
      for (const part of valuesOf(each).flatMap(partsOf))
        if (part.op === 'element') this.addStream(part.detail, part.args[0], false);
      if (each.kind === 'store') this.addStream(each.array, each.index, true);
    }
  }

  streamOf(array: number, index: Value): Stream | undefined {
    return this.streamsByKey.get(JSON.stringify([array, index]));
  }

  isInvariant(value: Value): boolean {
    return partsOf(value).every(({ op, detail }) => {
      if (op === 'variable') return !this.changed.has(detail);
      return op !== 'Math.random' && (op !== 'element' || !this.hasStores);
    });
  }

  /** With the integers that the body defines written out. It gives the same number, but for the sign of a zero. */
  expanded(value: Value): Value {
    if (value.type.kind !== 'integer' || this.isInvariant(value)) return value;
    const definition = value.op === 'variable' ? this.definitions.get(value.detail) : undefined;
    if (definition !== undefined) return this.expanded(definition);
    if (value.op === 'notMinusZero') return this.expanded(value.args[0]);
    return /^([-+*]|negate|narrow)$/.test(value.op)
      ? { ...value, args: value.args.map((part) => this.expanded(part)) }
      : value;
  }

  /**
   * What an expanded value gains as the counter gains 1, or undefined if that is not always the same. Every part of such a
   * value lies between what it is in the first iteration and in the last, so checks that pass there pass throughout.
   */
  slopeOf(value: Value): number | undefined {
    if (value.type.kind !== 'integer') return undefined;
    if (this.isInvariant(value)) return 0;
    if (value.op === 'variable') return value.detail === this.counter.detail ? 1 : undefined;
    const slopes = value.args.map((part) => this.slopeOf(part));
    if (slopes.includes(undefined)) return undefined;
    const [a, b] = slopes as number[];
    if (value.op !== '*') return { '+': a + b, '-': a - b, negate: -a, narrow: a }[value.op];
    const factor = value.args.find((part) => this.isInvariant(part))?.type;
    return factor && (a + b) * (factor.lo === factor.hi ? factor.lo : Number.NaN);
  }

  private withoutCheckOfTally(statement: Typed, all: readonly Typed[]): Typed {
    if (statement.kind !== 'set' || statement.value.op !== 'narrow') return statement;
    const [sum] = statement.value.args;
    const isOnlySet = all.every((each) => each === statement || each.kind !== 'set' || each.id !== statement.id);
    if (!isOnlySet || sum.op !== '+' || !isVariable(sum.args[0], statement.id) || !isWithin(sum.args[1].type, SMALL))
      return statement;
    this.tallies.push({ variable: sum.args[0], gain: sum.args[1].type });
    return { ...statement, value: sum };
  }

  private addStream(array: number, given: Value, isWritten: boolean): void {
    const index = this.expanded(given);
    const slope = this.slopeOf(index);
    if (slope === undefined) return;
    let stream = this.streamOf(array, index);
    if (stream === undefined) {
      const terms = termsOf(index, 1);
      const family = JSON.stringify([array, terms.filter(([, term]) => term.op !== 'constant')]);
      const shift = terms.reduce((sum, [sign, term]) => (term.op === 'constant' ? sum + sign * term.detail : sum), 0);
      stream = { array, index, stride: slope * this.step, family, shift, isWritten };
      this.streams.push(stream);
    }
    stream.isWritten ||= isWritten;
    for (const form of [given, index]) this.streamsByKey.set(JSON.stringify([array, form]), stream);
  }
}

function termsOf(value: Value, sign: number): [sign: number, term: Value][] {
  const { op, type, args } = value;
  // Large constants would not add up exactly.
  if ((op !== '+' && op !== '-') || Math.max(-type.lo, type.hi) > 2 ** 40) return [[sign, value]];
  return [...termsOf(args[0], sign), ...termsOf(args[1], op === '+' ? sign : -sign)];
}

function isVariable(value: Value | undefined, id: number): boolean {
  const inner = value?.op === 'toDouble' ? value.args[0] : value;
  return inner?.op === 'variable' && inner.detail === id;
}

function stepOf(id: number, next: Value): number | undefined {
  const { op, type, args } = next.op === 'narrow' ? next.args[0] : next;
  if (type.kind !== 'integer' || (op !== '+' && op !== '-') || !isVariable(args[0], id)) return undefined;
  const { lo, hi } = args[1].type;
  const isFixed = lo === hi && Math.abs(lo) <= INT32.hi && partsOf(args[1]).every((part) => CANNOT_FAIL.test(part.op));
  return isFixed ? (op === '+' ? lo : -lo) : undefined;
}

function endOf({ op: given, args }: Value, id: number, step: number): Value | undefined {
  if (!(given in MIRRORED) || !args.some((part) => isVariable(part, id))) return undefined;
  const [op, limit] = isVariable(args[0], id) ? [given, args[1]] : [MIRRORED[given], args[0]];
  if (op[0] !== (step > 0 ? '<' : '>')) return undefined;
  const rounding = op === '<' || op === '>=' ? 'Math.ceil' : 'Math.floor';
  const whole = limit.type.kind === 'double' ? node('narrow', INT32, [node(rounding, DOUBLE, [limit])]) : limit;
  return op.length === 1 ? whole : node('+', SAFE, [whole, number(Math.sign(step))]);
}
