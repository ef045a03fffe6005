// How the code that both runtimes share knows a shared array, which is another class in each.
import type { ElementType } from './shape.ts';
import type { Elements, SharedArray } from './types.ts';

export const ELEMENT_TYPE = Symbol('untied.elementType');
/** On shared records: the column that the others are laid out like. */
export const LEADING_COLUMN = Symbol('untied.leadingColumn');

interface Branded {
  readonly [ELEMENT_TYPE]?: ElementType;
  readonly [LEADING_COLUMN]?: SharedArray<Elements>;
}

export function isSharedArray(value: unknown): value is SharedArray<Elements> {
  return (value as Branded | undefined)?.[ELEMENT_TYPE] !== undefined;
}

export function elementTypeOf<E extends Elements>(array: SharedArray<E>): ElementType<E> {
  return (array as Branded)[ELEMENT_TYPE] as ElementType<E>;
}

/** The array by which records are placed. Anything else stays as it is. */
export function placingArrayOf<T>(value: T): T | SharedArray<Elements> {
  return (value as Branded | undefined)?.[LEADING_COLUMN] ?? value;
}
