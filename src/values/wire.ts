// An encoding is: where its trailer starts (0 for none), the value, then the trailer: where the blocks start, the
// needs, and the blocks of binary data. A value is a tag, a head, and then the values that it holds.

export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  natural: 4,
  negative: 5,
  double: 6,
  bigint: 7,
  string: 8,
  /** An object that came earlier, by its number. */
  alias: 9,
  /** No holes and no other properties. */
  array: 10,
  /** A plain object with ordinary properties, and its keys. */
  record: 11,
  /** The same, with the keys of an earlier record. */
  recordLike: 12,
  /** Any other object: its built-in type, class, integrity, head, entries and properties. */
  general: 13,
  extension: 14,
  /** Arrays, as `array`, of only 32-bit integers or only numbers. */
  integers: 15,
  doubles: 16,
  /** As `integers`, with four bytes for each. */
  words: 17,
  /** The next items of an array, which are records with the keys of an earlier one and hold only primitives. */
  rows: 18,
  /** As `integers`, with one byte for each. */
  bytes: 19,
  /** The tags from here up are the integers from 0. */
  small: 32,
} as const;

export const SMALL_INTEGERS = 256 - Tag.small;

/** Where the prototype of a general object comes from. Numbers from `earlier` up name a class given before. */
export const Prototype = { builtIn: 0, null: 1, portable: 2, earlier: 3 } as const;

export const Integrity = { open: 0, closed: 1, frozen: 2 } as const;

export const Attribute = { enumerable: 1, writable: 2, configurable: 4, all: 7 } as const;

/** A need's place here is its tag. */
export const NEED_KINDS = ['module', 'view', 'deposit', 'tether'] as const;

/** The top bit of the trailer's offset says that some need is of a deposit, so that others can be told at a glance. */
export const HAS_DEPOSITS = 0x80;

export const OFFSET_BYTES = 4;
