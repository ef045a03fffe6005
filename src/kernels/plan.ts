// A kernel as plain data: what the front end makes of its source, before any type is known. See README.md.

/** It has no effect, and means what it means in JavaScript. */
export type Expression =
  /** As text, since JSON has no NaN and no -0. */
  | { readonly kind: 'number'; readonly text: string }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'undefined' }
  | { readonly kind: 'variable'; readonly id: number }
  | { readonly kind: 'outer'; readonly index: number }
  | { readonly kind: 'length'; readonly array: number }
  | { readonly kind: 'element'; readonly array: number; readonly index: Expression }
  /** `op` is an operator, told from its twin by the number of operands, or `?:`, or such as `Math.abs`. */
  | { readonly kind: 'apply'; readonly op: string; readonly args: readonly Expression[] };

/** Only a `set` may hold `Math.random`, as its whole value. */
export type Action<E, Body> =
  | { readonly kind: 'set'; readonly id: number; readonly value: E }
  | { readonly kind: 'store'; readonly array: number; readonly index: E; readonly value: E }
  | { readonly kind: 'if'; readonly test: E; readonly body: Body; readonly otherwise: Body }
  | { readonly kind: 'loop'; readonly test: E; readonly body: Body }
  | { readonly kind: 'block'; readonly label: number; readonly body: Body }
  | { readonly kind: 'break'; readonly label: number }
  | { readonly kind: 'return'; readonly value: E };

export interface Call {
  readonly kind: 'call';
  /** Among the outer names. */
  readonly callee: number;
  /** By the path of the parameter that each is for. */
  readonly args: readonly (readonly [path: string, value: Expression])[];
  readonly result: number | undefined;
}

export type Statement = (Action<Expression, readonly Statement[]> | Call) & { readonly line: number };

export interface Plan {
  readonly name: string;
  readonly location: string;
  /** The names of the variables, by id. The parameters come first. */
  readonly variables: readonly string[];
  /** For each parameter, the place of its argument and then the fields that lead to it, as in `0.x`. */
  readonly paths: readonly string[];
  /** The names of the module that it uses. */
  readonly outers: readonly string[];
  readonly body: readonly Statement[];
}

/** A plan with what its outer names hold. */
export interface Closure {
  readonly plan: Plan;
  readonly outers: readonly (Expression | Closure)[];
}

export const ARRAY_TYPES = [
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
] as const;
export type ArrayType = (typeof ARRAY_TYPES)[number];

/** An `integer` has 32 bits and is not -0. */
export type ArgumentType = ArrayType | 'integer' | 'double' | 'boolean';

/** All on which the code for a kernel depends. */
export interface Order {
  readonly closure: Closure;
  readonly signature: readonly ArgumentType[];
  /** The sites at which a guess about integers has failed. */
  readonly widened: readonly number[];
}

/** The numbers of the globals in which the code says why it has given NaN. The variables take all from theirs on. */
export const Global = { site: 0, failedGuess: 1, variables: 2 } as const;
/** In place of a site. */
export const GAVE_NOTHING = -1;

/** The message is the reason why a kernel runs as JavaScript, as the user reads it. */
export class Refusal extends Error {}

export const UNDEFINED: Expression = { kind: 'undefined' };

export function constant(value: number | boolean): Expression {
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  return { kind: 'number', text: Object.is(value, -0) ? '-0' : String(value) };
}

export function variable(id: number): Expression {
  return { kind: 'variable', id };
}

export function apply(op: string, ...args: Expression[]): Expression {
  return { kind: 'apply', op, args };
}

export function isArrayType(type: string | undefined): type is ArrayType {
  return type?.endsWith('Array') === true;
}

/** These and all inside them, in the order of the source. */
export function flattened<S extends { kind: string; body?: readonly S[]; otherwise?: readonly S[] }>(
  statements: readonly S[],
): S[] {
  return statements.flatMap((each) => [each, ...flattened(each.body ?? []), ...flattened(each.otherwise ?? [])]);
}
