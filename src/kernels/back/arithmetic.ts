// Which operations on integers give integers, and in what range.
import { INT32, integer, isWithin, narrowed, node, SAFE, type Type, UINT32, type Value, wrapped } from './values.ts';

/** How a value is going to be used. */
export interface Use {
  /** It may be guessed to stay an integer, at the price of a check. Otherwise it is a double unless it surely does. */
  readonly guesses: boolean;
  readonly ignoresZeroSign: boolean;
}

/** A product below this may wrap in 64 bits, but never to something that passes for 32. */
const LARGEST_CHECKED_PRODUCT = 1.5 * 2 ** 63;

const hasZero = ({ lo, hi }: Type): boolean => lo <= 0 && hi >= 0;
const magnitude = ({ lo, hi }: Type): number => Math.max(-lo, hi);

/** Undefined where it has to be done in doubles. */
export function onIntegers(op: string, args: readonly Value[], use: Use): Value | undefined {
  const [a, b] = args.map(({ type }) => type);
  const exact = (lo: number, hi: number): Value | undefined =>
    isWithin(integer(lo, hi), SAFE) ? node(op, integer(lo, hi), args) : undefined;
  switch (op) {
    case '+':
      return exact(a.lo + b.lo, a.hi + b.hi);
    case '-':
      return exact(a.lo - b.hi, a.hi - b.lo);
    case '*':
      return product(args[0], args[1], use);
    case '%':
      return remainder(args[0], args[1], use);
    case 'negate':
      return signed(node(op, integer(-a.hi, -a.lo), args), hasZero(a), use);
    case 'Math.abs':
      return exact(0, magnitude(a));
    case 'Math.min':
      return exact(Math.min(a.lo, b.lo), Math.min(a.hi, b.hi));
    case 'Math.max':
      return exact(Math.max(a.lo, b.lo), Math.max(a.hi, b.hi));
    default:
      return undefined;
  }
}

function signed(value: Value, mayBeMinusZero: boolean, use: Use): Value | undefined {
  if (!mayBeMinusZero || use.ignoresZeroSign) return value;
  return use.guesses ? node('notMinusZero', value.type, [value]) : undefined;
}

function product(left: Value, right: Value, use: Use): Value | undefined {
  const [a, b] = [left.type, right.type];
  const corners = [a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi];
  const type = integer(Math.min(...corners), Math.max(...corners));
  const isExact = isWithin(type, SAFE);
  if (!isExact && !use.guesses) return undefined;
  if (magnitude(type) > LARGEST_CHECKED_PRODUCT) return product(narrowed(left), narrowed(right), use);
  const value = signed(node('*', type, [left, right]), (hasZero(a) && b.lo < 0) || (hasZero(b) && a.lo < 0), use);
  return isExact || value === undefined ? value : narrowed(value);
}

/** Its range does not follow that of the dividend, so that `x = (x + 1) % n` is seen to be bounded. */
function remainder(left: Value, right: Value, use: Use): Value | undefined {
  if (hasZero(right.type) && !use.guesses) return undefined;
  const divisor = hasZero(right.type) ? node('notZero', right.type, [right]) : right;
  const most = Math.max(0, magnitude(right.type) - 1);
  return signed(node('%', integer(left.type.lo < 0 ? -most : 0, most), [left, divisor]), left.type.lo < 0, use);
}

export function bitwise(op: string, operands: readonly Value[]): Value {
  const args = operands.map(wrapped);
  const [a, b] = args.map(({ type }) => type);
  const shift = b !== undefined && b.lo === b.hi ? b.lo & 31 : 0;
  const masks = op === '&' ? [a, b].filter(({ lo }) => lo >= 0).map(({ hi }) => hi) : [];
  if (masks.length > 0) return node(op, integer(0, Math.min(...masks)), args);
  if (op === '>>>') return node(op, integer(0, UINT32.hi >>> shift), args);
  if (op === '>>') return node(op, integer(a.lo < 0 ? INT32.lo >> shift : 0, INT32.hi >> shift), args);
  return node(op, op === 'Math.clz32' ? integer(0, 32) : INT32, args);
}
