import { KINDS, type Kind } from '../net/post.ts';
import type { Pointer } from '../shared/heap.ts';

/** A block of a node's heap. The serial tells whether it is still that deposit. */
export type Place = [pointer: Pointer, serial: number];

/** The detail of a need. Every copy of a family has the same id, and `nodeBound` is the family's. */
export type Locator = [id: number, node: number, ...place: Place, nodeBound: string | undefined];

const first = KINDS.frozen;

// All but the last two go to a service thread.

/** The answer says whether the deposit is there. Its encoding is the payload. */
export const FETCH: Kind<Place, boolean> = { id: first, name: 'frozen.fetch' };
export const RELEASE: Kind<Place> = { id: first + 1, name: 'frozen.release' };
/** It is answered once the service thread listens on the sender's line. */
export const OPEN_LINE: Kind<undefined, undefined> = { id: first + 2, name: 'frozen.openLine' };
/** Asks for a native object by its deposit's serial. The courier has it by the time of the answer. */
export const HAND_OUT: Kind<number, undefined> = { id: first + 3, name: 'frozen.handOut' };
export const DISCARD: Kind<number> = { id: first + 4, name: 'frozen.discard' };
/** The answer says whether the deposit is there, and so has got one more count. */
export const COUNT_ON: Kind<Place, boolean> = { id: first + 6, name: 'frozen.countOn' };
/** To all: find the tethers that are gone. */
export const COLLECT: Kind<undefined> = { id: first + 7, name: 'frozen.collect' };
/** To all: the family with this id is gone from the thread that gave it the id. */
export const DROP: Kind<number> = { id: first + 5, name: 'frozen.drop' };
