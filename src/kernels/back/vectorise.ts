// Decides whether the iterations of a counted loop can be done several at a time with no change in any result.
import { Refusal } from '../plan.ts';
import type { CountedLoop } from './counted-loop.ts';
import type { TypedProgram } from './infer.ts';
import { ON_DOUBLES } from './opcodes.ts';
import { INT32, isWithin, UINT32, type Value } from './values.ts';
import { ON_32_BITS, ON_LOW_BITS, SHIFTS } from './vectors.ts';

const OTHERS_ON_DOUBLES = /^(square|Math\.f?round)$/;
const GUESSES = /^(narrow|notMinusZero|notZero)$/;

/** What must be done before the loop. */
export interface VectorNeeds {
  /** To be computed once. */
  readonly uniform: Value[];
  /** To be computed for the first iteration and the last, since their checks are left out. */
  readonly checked: Value[];
}

/** Gives the reason if they cannot. */
export function vectorise(loop: CountedLoop, { names }: TypedProgram): VectorNeeds | string {
  const needs: VectorNeeds = { uniform: [], checked: [] };
  const refuse = (reason: string): never => {
    throw new Refusal(reason);
  };

  const strideOf = (array: number, index: Value): number | undefined => loop.streamOf(array, index)?.stride;
  const checkStride = (array: number, index: Value): void => {
    if (strideOf(array, index) !== 1) refuse(`its index into '${names[array]}' does not rise by 1 in each iteration`);
  };

  const check = (value: Value): void => {
    const { op, args, detail } = value;
    if (op === 'exit') refuse('it uses a value that is undefined');
    if (loop.isInvariant(value) || (op === 'element' && strideOf(detail, args[0]) === 0)) needs.uniform.push(value);
    else if (op === 'element') checkStride(detail, args[0]);
    else {
      if (op === 'narrow' && loop.slopeOf(loop.expanded(value)) !== undefined) needs.checked.push(loop.expanded(value));
      else if (GUESSES.test(op)) refuse('it checks in each iteration that a number is still an integer');
      else if (op in SHIFTS && !loop.isInvariant(args[1])) refuse('it shifts by an amount that changes');
      else if (!hasVectorForm(value)) refuse(obstacleIn(value));
      args.forEach(check);
    }
  };

  try {
    for (const each of loop.body) {
      if (each.kind === 'set' && !loop.definitions.has(each.id))
        refuse(`it carries '${names[each.id]}' out of an iteration, and the order of the steps counts`);
      if (each.kind === 'store') checkStride(each.array, each.index);
      check(
        each.kind === 'set' || each.kind === 'store'
          ? each.value
          : refuse('it has an `if` or a jump, where only `?:` would do'),
      );
    }
    return loop.body.some(({ kind }) => kind === 'store') ? needs : 'it writes no element';
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

function hasVectorForm({ op, type, args }: Value): boolean {
  const has32Bits = args.every((operand) => operand.type.kind !== 'integer' || isWithin(operand.type, INT32));
  if (op === 'variable' || op === '?:' || op === 'wrap' || op === 'toInteger') return true;
  if (op === 'toDouble') return has32Bits || isWithin(args[0].type, UINT32);
  if (type.kind === 'double') return op in ON_DOUBLES || OTHERS_ON_DOUBLES.test(op);
  if (type.kind === 'boolean' || op in ON_32_BITS) return has32Bits;
  return op in ON_LOW_BITS || op in SHIFTS;
}

function obstacleIn({ op, type }: Value): string {
  const needsAllBits = op === 'toDouble' || type.kind === 'boolean' || op in ON_32_BITS;
  return needsAllBits ? 'it needs an integer that may have more than 32 bits' : `no vector instruction does \`${op}\``;
}
