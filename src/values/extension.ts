import type { NEED_KINDS } from './wire.ts';

/** Why a value is being encoded, since some things may travel for one reason and not for another. */
export type Purpose =
  /** A suspended task, or the arguments of a child that its parent outlives. */
  | 'frame'
  /** A task's result or error. */
  | 'result'
  /** Anything that may outlive its sender: what goes through a channel, or to a detached task. */
  | 'message';

/** Something that the receiver must get, perhaps slowly, before it can decode. */
export interface Need {
  readonly kind: (typeof NEED_KINDS)[number];
  /** Plain data. A module's is its key. */
  readonly detail: unknown;
}

export interface Packing {
  readonly purpose: Purpose;
  /** Records a need and gives its index in `Unpacking.provided`. Needs with an identical `detail` share one. */
  need(kind: Need['kind'], detail: unknown): number;
  /** Ends the encoding. `what` completes "... is", as in 'a view that is closed'. */
  refuse(what: string): never;
}

export interface Unpacking {
  /** What was got for each need. */
  readonly provided: readonly unknown[];
}

/** Teaches the codec one of the runtime's own types. Aliases of one object stay aliases. */
export interface Extension<T = unknown, Packed = unknown> {
  readonly tag: number;
  /** For the extension of views: whether this buffer is that of a shared array. */
  owns?(buffer: ArrayBufferLike): boolean;
  /** Gives a value that is encoded in its place. */
  pack(value: T, packing: Packing): Packed;
  unpack(packed: Packed, unpacking: Unpacking): T;
}

/** An object or function with this property, own or inherited, is encoded by the extension that it holds. */
export const EXTENSION = Symbol('untied.extension');

export const TAGS = {
  task: 0,
  definition: 1,
  lifted: 2,
  future: 3,
  handle: 4,
  allOf: 5,
  sharedArray: 6,
  /** Given every typed array that lies in a shared array. */
  view: 7,
  mutex: 8,
  channel: 9,
  barrier: 10,
  /** The position of a `for...of` in a Map, Set or array. */
  cursor: 11,
  /** Given every member of a family. */
  member: 12,
  /** Given every view of a SharedArrayBuffer of the user's. */
  sharedView: 13,
  records: 14,
  /** Results of a loop that stay encoded on their way to its start. */
  sealed: 15,
} as const;

const extensions = new Map<number, Extension>();

export function registerExtension<T, Packed>(extension: Extension<T, Packed>): Extension<T, Packed> {
  extensions.set(extension.tag, extension as Extension);
  return extension;
}

export function extensionWithTag(tag: number): Extension | undefined {
  return extensions.get(tag);
}
