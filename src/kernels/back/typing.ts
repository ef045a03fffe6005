// Gives an expression its types, from those of the variables.
import { type ArrayType, apply, constant, type Expression, Refusal } from '../plan.ts';
import { bitwise, onIntegers, type Use } from './arithmetic.ts';
import {
  BOOLEAN,
  converted,
  DOUBLE,
  ELEMENTS,
  EXIT,
  INT32,
  joined,
  LENGTH,
  node,
  number,
  type Type,
  toDouble,
  toNumber,
  type Value,
} from './values.ts';

const BITWISE = /^([&|^~]|<<|>>>?|Math\.(imul|clz32))$/;
const COMPARISON = /^([<>]=?|[=!]==?)$/;
const ROUNDING = /^Math\.(floor|ceil|round|trunc)$/;
/** Where the sign of a zero result does not matter, neither does that of a zero operand. */
const ARITHMETIC = /^([-+*%]|negate|Math\.(abs|min|max))$/;
export const NO_GUESS: Use = { guesses: false, ignoresZeroSign: false };
export const AS_BITS: Use = { guesses: false, ignoresZeroSign: true };

/** For the expressions of one statement. */
export class Typing {
  private readonly types: readonly Type[];
  private readonly arrays: ReadonlyMap<number, ArrayType>;
  private readonly mayGuess: boolean;
  private readonly place: string;
  /** An operand is typed again when its sibling turns out to be a double. */
  private readonly known = [0, 1, 2, 3].map(() => new Map<Expression, Value>());

  constructor(types: readonly Type[], arrays: ReadonlyMap<number, ArrayType>, mayGuess: boolean, place: string) {
    this.types = types;
    this.arrays = arrays;
    this.mayGuess = mayGuess;
    this.place = place;
  }

  value(expression: Expression, { guesses, ignoresZeroSign }: Use): Value {
    const use = { guesses: guesses && this.mayGuess, ignoresZeroSign };
    const known = this.known[2 * +use.guesses + +ignoresZeroSign];
    if (!known.has(expression)) known.set(expression, this.afresh(expression, use));
    return known.get(expression) as Value;
  }

  double(expression: Expression): Value {
    return toDouble(this.value(expression, NO_GUESS));
  }

  /** An integer or a double. A boolean names a property, which is left to JavaScript. */
  index(expression: Expression): Value {
    const index = this.value(expression, { guesses: true, ignoresZeroSign: true });
    return index.type.kind === 'boolean' ? EXIT : index;
  }

  truth(expression: Expression, guesses = false): Value {
    if (expression.kind === 'apply' && /^(&&|\|\||\?:)$/.test(expression.op)) {
      const [a, b, c] = expression.args.map((part) => this.truth(part, guesses));
      const arms = { '&&': [b, bool(false)], '||': [bool(true), b] }[expression.op] ?? [b, c];
      return node('?:', BOOLEAN, [a, ...arms]);
    }
    const value = this.value(expression, { guesses, ignoresZeroSign: true });
    return value.type.kind === 'boolean' || value === EXIT ? value : node('truth', BOOLEAN, [value]);
  }

  private afresh(expression: Expression, use: Use): Value {
    switch (expression.kind) {
      case 'number':
        return number(Number(expression.text));
      case 'boolean':
        return bool(expression.value);
      case 'variable': {
        const type = this.types[expression.id];
        return type.kind === 'none' ? EXIT : node('variable', type, [], expression.id);
      }
      case 'length':
        return node('length', LENGTH, [], expression.array);
      case 'element': {
        const { type } = ELEMENTS[this.arrays.get(expression.array) as ArrayType];
        return node('element', type, [this.index(expression.index)], expression.array);
      }
      case 'apply':
        return this.operation(expression.op, expression.args, use);
      default:
        return EXIT;
    }
  }

  private operation(op: string, args: readonly Expression[], use: Use): Value {
    const [first, second, third] = args;
    if (op === '!') return node('!', BOOLEAN, [this.truth(first)]);
    if (op === '??') return this.value(first, use);
    if (op === '?:') return this.choice(first, second, third, use);
    if (op === '&&' || op === '||') {
      const kept = this.value(first, use).type.kind === 'boolean' ? constant(op === '||') : first;
      return op === '&&' ? this.choice(first, second, kept, use) : this.choice(first, kept, second, use);
    }
    if (op === '===' && second.kind === 'undefined')
      return node('?:', BOOLEAN, [this.truth(first), bool(false), bool(false)]);
    if (args.some((operand) => this.value(operand, NO_GUESS) === EXIT)) return EXIT;
    if (args.length === 1 && op === '+') return toNumber(this.value(first, use));
    if (args.length === 1 && op === '-') return this.arithmetic('negate', args, use);
    if (COMPARISON.test(op)) return this.comparison(op, args, use);
    return op.includes('.') ? this.builtIn(op, args, use) : this.numeric(op, args, use);
  }

  private numeric(op: string, args: readonly Expression[], use: Use): Value {
    if (BITWISE.test(op))
      return bitwise(
        op,
        args.map((operand) => this.value(operand, AS_BITS)),
      );
    if (ARITHMETIC.test(op)) return this.arithmetic(op, args, use);
    const doubles = args.map((operand) => this.double(operand));
    // Dividing by a power of two is exactly multiplying by its inverse, which is far quicker.
    const divisor = op === '/' && doubles[1].op === 'constant' ? Math.abs(doubles[1].detail) : 0;
    if (divisor > 0 && divisor === 2 ** Math.round(Math.log2(divisor)) && Math.abs(Math.log2(divisor)) < 1000)
      return node('*', DOUBLE, [doubles[0], toDouble(number(1 / doubles[1].detail))]);
    const isSquare = op === '**' && doubles[1].op === 'constant' && doubles[1].detail === 2;
    return isSquare ? node('square', DOUBLE, [doubles[0]]) : node(op, DOUBLE, doubles);
  }

  private builtIn(op: string, given: readonly Expression[], use: Use): Value {
    if (op === 'Math.min' || op === 'Math.max') {
      if (given.length === 2) return this.arithmetic(op, given, use);
      const [first = constant((op === 'Math.min' ? 1 : -1) * Number.POSITIVE_INFINITY), ...rest] = given;
      return this.value(
        rest.reduce((sofar, next) => apply(op, sofar, next), apply('+', first)),
        use,
      );
    }
    const [owner, name] = op.split('.');
    const count = name === 'hypot' ? given.length : Reflect.get(owner === 'Math' ? Math : Number, name).length;
    const args = Array.from({ length: count }, (_, at) => given[at] ?? constant(Number.NaN));
    if (owner === 'Number') return this.test(name, given[0]);
    if (!ROUNDING.test(op)) return this.numeric(name === 'pow' ? '**' : op, args, use);
    const operand = toNumber(this.value(args[0], use));
    if (operand.type.kind === 'integer') return operand;
    const rounded = node(op, DOUBLE, [this.double(args[0])]);
    if (!use.guesses) return rounded;
    return node('narrow', INT32, [use.ignoresZeroSign ? rounded : node('notMinusZero', DOUBLE, [rounded])]);
  }

  /** `Number.isNaN` and its like. */
  private test(name: string, operand: Expression | undefined): Value {
    if (operand === undefined || this.value(operand, NO_GUESS).type.kind === 'boolean') return bool(false);
    const value = this.double(operand);
    if (name === 'isNaN') return node('!==', BOOLEAN, [value, value]);
    const whole = name === 'isInteger' ? node('Math.trunc', DOUBLE, [value]) : value;
    return node('===', BOOLEAN, [node('-', DOUBLE, [value, whole]), toDouble(number(0))]);
  }

  private arithmetic(op: string, args: readonly Expression[], use: Use): Value {
    const operands = args.map((operand) => toNumber(this.value(operand, use)));
    const whole = operands.every(({ type }) => type.kind === 'integer') ? onIntegers(op, operands, use) : undefined;
    return (
      whole ??
      node(
        op,
        DOUBLE,
        args.map((operand) => this.double(operand)),
      )
    );
  }

  private comparison(op: string, args: readonly Expression[], { guesses }: Use): Value {
    const operands = args.map((operand) => this.value(operand, { guesses, ignoresZeroSign: true }));
    const [a, b] = operands.map(({ type }) => type.kind);
    if (op.length === 3 && (a === 'boolean') !== (b === 'boolean')) {
      // Two that are both undefined would be equal, so each must still be computed.
      const unlike = bool(op === '!==');
      return node('?:', BOOLEAN, [this.comparison('<', args, AS_BITS), unlike, unlike]);
    }
    const strict = op === '==' || op === '!=' ? `${op}=` : op;
    const isWhole = a !== 'double' && b !== 'double';
    return node(strict, BOOLEAN, isWhole ? operands.map(toNumber) : args.map((operand) => this.double(operand)));
  }

  private choice(test: Expression, ifSo: Expression, ifNot: Expression, use: Use): Value {
    let arms = [this.value(ifSo, use), this.value(ifNot, use)];
    const type = joined(arms[0].type, arms[1].type);
    if (type === undefined) throw new Refusal(`${this.place} gives a number one time and a boolean another`);
    if (type.kind === 'double') arms = [this.double(ifSo), this.double(ifNot)];
    return type.kind === 'none'
      ? EXIT
      : node('?:', type, [this.truth(test), ...arms.map((arm) => converted(arm, type))]);
  }
}

function bool(value: boolean): Value {
  return node('constant', BOOLEAN, [], +value);
}
