// A card is a child that a flat loop of spawns has dealt out: a block in the node's heap, with room for a simple result.
import { release, retain } from '../../frozen/deposits.ts';
import type { Heap, Pointer } from '../../shared/heap.ts';
import { wordAt } from '../../shared/layout.ts';
import { encodingOfList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import { LAST_SIMPLE_TYPE, NOT_SIMPLE, simpleResult, simpleTypeOf } from '../joins/simple-results.ts';

const ROOT_ID_DOUBLE = 0;
const RESULT_DOUBLE = 1;
/** `OPEN`, the type of the result, or the cell through which the child is joined instead. It is changed once. */
const STATE = 4;
const DEFINITION = 5;
const ARGUMENTS = 6;
const DEPTH = 7;
const CARD_BYTES = 32;

export const OPEN = NOT_SIMPLE;

/** Both pointers are to stored lists. Gives 0 if there is no room. */
export function writeCard(thread: Thread, definition: Pointer, args: Pointer, rootId: number, depth: number): Pointer {
  const { heap } = thread.memory;
  const card = heap.tryToAllocate(CARD_BYTES);
  if (card === 0) return 0;
  const { words } = heap;
  const at = wordAt(card);
  heap.doubles[(card >> 3) + ROOT_ID_DOUBLE] = rootId;
  words[at + STATE] = OPEN;
  words[at + DEFINITION] = definition;
  words[at + ARGUMENTS] = args;
  words[at + DEPTH] = depth;
  const encoding = encodingOfList(heap, args);
  if (encoding !== undefined) retain(thread, encoding);
  return card;
}

export function readCard(
  { words, doubles }: Heap,
  card: Pointer,
): { definition: Pointer; args: Pointer; rootId: number; depth: number } {
  const at = wordAt(card);
  return {
    definition: words[at + DEFINITION],
    args: words[at + ARGUMENTS],
    rootId: doubles[(card >> 3) + ROOT_ID_DOUBLE],
    depth: words[at + DEPTH],
  };
}

/** The dealer frees a card, unless it has attached a cell to it. Then the taker does. */
export function freeCard(thread: Thread, card: Pointer): void {
  const { heap } = thread.memory;
  const args = heap.words[wordAt(card) + ARGUMENTS];
  const encoding = encodingOfList(heap, args);
  if (encoding !== undefined) release(thread, encoding);
  heap.free(args);
  heap.free(card);
}

export function stateOf({ words }: Heap, card: Pointer): number {
  return Atomics.load(words, wordAt(card) + STATE);
}

export function isCell(state: number): boolean {
  return state > LAST_SIMPLE_TYPE;
}

/** Gives the state before, so `OPEN` if the cell is now the card's. */
export function attachCell({ words }: Heap, card: Pointer, cell: Pointer): number {
  return Atomics.compareExchange(words, wordAt(card) + STATE, OPEN, cell);
}

/** Gives false if the result does not fit, or the card has a cell. */
export function writeResult({ words, doubles }: Heap, card: Pointer, result: unknown): boolean {
  const type = simpleTypeOf(result);
  if (type === NOT_SIMPLE) return false;
  doubles[(card >> 3) + RESULT_DOUBLE] = Number(result);
  return Atomics.compareExchange(words, wordAt(card) + STATE, OPEN, type) === OPEN;
}

export function readResult({ doubles }: Heap, card: Pointer, state: number): unknown {
  return simpleResult(state, doubles[(card >> 3) + RESULT_DOUBLE]);
}
