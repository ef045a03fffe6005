// Finds one type for each variable, and with those types every statement.
import { type Action, type ArrayType, type Expression, flattened, Refusal } from '../plan.ts';
import { type Linked, type Program, placeOf, type Where } from './link.ts';
import { AS_BITS, NO_GUESS, Typing } from './typing.ts';
import {
  BOOLEAN,
  converted,
  DOUBLE,
  ELEMENTS,
  EXIT,
  INT32,
  isWithin,
  joined,
  NONE,
  narrowed,
  node,
  number,
  type Type,
  toDouble,
  toNumber,
  type Value,
  wrapped,
} from './values.ts';

/** A range that still grows after so many passes, and feeds itself, is guessed to stay within 32 bits. */
const PASSES_TO_SETTLE = 3;

/** One that is blank sets or returns `undefined` in so many words. */
export type Typed = Action<Value, readonly Typed[]> & Where & { readonly isBlank?: boolean };

export interface TypedProgram extends Omit<Program, 'body'> {
  readonly types: readonly Type[];
  /** `none` if it gives nothing. */
  readonly result: Type;
  readonly body: readonly Typed[];
}

export function infer(program: Program, widened: readonly number[]): TypedProgram {
  const cyclic = feedingThemselves(program.body);
  const capped = new Set<number>();
  let inference = new Inference(program, widened, capped);
  for (let pass = 1; ; pass++) {
    const body = inference.pass();
    const { types, result, changed } = inference;
    if (changed.size === 0) return { ...program, types, result, body };
    const growing = [...changed].filter((id) => cyclic.has(id) && !capped.has(id));
    if (pass <= PASSES_TO_SETTLE || growing.length === 0) continue;
    for (const id of growing) capped.add(id);
    inference = new Inference(program, widened, capped);
    pass = 0;
  }
}

export function valuesOf(statement: Typed): Value[] {
  if (statement.kind === 'store') return [statement.index, statement.value];
  return 'value' in statement ? [statement.value] : 'test' in statement ? [statement.test] : [];
}

class Inference {
  readonly types: Type[];
  result = NONE;
  readonly changed = new Set<number>();
  private readonly program: Program;
  private readonly widened: readonly number[];
  private readonly capped: ReadonlySet<number>;

  constructor(program: Program, widened: readonly number[], capped: ReadonlySet<number>) {
    const ofArguments: Record<string, Type> = { integer: INT32, double: DOUBLE, boolean: BOOLEAN };
    this.program = program;
    this.widened = widened;
    this.capped = capped;
    this.types = program.names.map((_, id) => ofArguments[program.signature[id]] ?? NONE);
  }

  pass(): Typed[] {
    this.changed.clear();
    return this.statements(this.program.body);
  }

  private statements(statements: readonly Linked[]): Typed[] {
    return statements.map((each) => ({
      ...this.statement(each),
      isBlank: 'value' in each && each.value.kind === 'undefined',
    }));
  }

  private statement(statement: Linked): Typed {
    const mayGuess = !this.widened.includes(statement.site);
    const typing = new Typing(this.types, this.program.arrays, mayGuess, placeOf(statement));
    switch (statement.kind) {
      case 'set':
        return { ...statement, value: this.assigned(statement, typing, mayGuess) };
      case 'store': {
        const value = stored(this.program.arrays.get(statement.array) as ArrayType, statement.value, typing);
        return { ...statement, index: typing.index(statement.index), value };
      }
      case 'if': {
        const test = typing.truth(statement.test);
        return {
          ...statement,
          test,
          body: this.statements(statement.body),
          otherwise: this.statements(statement.otherwise),
        };
      }
      case 'loop':
        return { ...statement, test: typing.truth(statement.test, true), body: this.statements(statement.body) };
      case 'block':
        return { ...statement, body: this.statements(statement.body) };
      case 'break':
        return statement;
      case 'return': {
        const value = typing.value(statement.value, NO_GUESS);
        const result = joined(this.result, value.type);
        if (result === undefined)
          throw new Refusal(`${placeOf(statement)} returns a number one time and a boolean another`);
        this.result = result;
        return { ...statement, value: toDouble(value) };
      }
    }
  }

  private assigned(statement: Linked & { kind: 'set' }, typing: Typing, mayGuess: boolean): Value {
    const { id } = statement;
    const old = this.types[id];
    let value = typing.value(statement.value, { guesses: old.kind !== 'double', ignoresZeroSign: false });
    let given = value.type;
    if (this.capped.has(id) && old.kind !== 'double' && given.kind === 'integer') {
      value = mayGuess || isWithin(given, INT32) ? narrowed(value) : toDouble(value);
      given = value.type.kind === 'double' ? DOUBLE : { ...INT32, lo: given.lo < 0 ? INT32.lo : 0 };
    }
    const type = joined(old, given);
    if (type === undefined) {
      throw new Refusal(`${placeOf(statement)} mixes numbers and booleans in ${this.program.names[id]}`);
    }
    if (type.kind !== old.kind || type.lo !== old.lo || type.hi !== old.hi) this.changed.add(id);
    this.types[id] = type;
    return converted(value, type);
  }
}

/** A double for an array of floats. For any other, an integer whose lowest bits are stored. */
function stored(array: ArrayType, expression: Expression, typing: Typing): Value {
  const { type } = ELEMENTS[array];
  if (type.kind === 'double') return typing.double(expression);
  let value = toNumber(typing.value(expression, AS_BITS));
  if (array === 'Uint8ClampedArray' && value !== EXIT) {
    if (!isWithin(value.type, INT32)) value = typing.double(expression);
    const bound = (op: string, limit: number): Value =>
      node(op, value.type.kind === 'double' ? DOUBLE : (joined(value.type, type) as Type), [
        value,
        converted(number(limit), value.type),
      ]);
    value = bound('Math.max', 0);
    value = bound('Math.min', 255);
    if (value.type.kind === 'double') value = node('nearest', DOUBLE, [value]);
  }
  return value.type.kind === 'double' ? wrapped(value) : value;
}

/** The variables whose new values are computed from their old ones, by way of others or not. */
function feedingThemselves(body: readonly Linked[]): Set<number> {
  const sources = new Map<number, number[]>();
  for (const each of flattened<Linked>(body)) {
    if (each.kind === 'set') sources.set(each.id, [...(sources.get(each.id) ?? []), ...operandsOf(each.value)]);
  }
  const isCyclic = (id: number): boolean => {
    const reached = new Set(sources.get(id));
    for (const other of reached) for (const next of sources.get(other) ?? []) reached.add(next);
    return reached.has(id);
  };
  return new Set([...sources.keys()].filter(isCyclic));
}

function operandsOf(expression: Expression): number[] {
  if (expression.kind === 'variable') return [expression.id];
  return expression.kind === 'apply' ? expression.args.flatMap(operandsOf) : [];
}
