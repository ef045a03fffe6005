// A family is a set of objects that cross workers as one, and from then on by reference: all of a frozen value, or one
// of Node's own objects that threads can share. src/frozen carries them.
import { types } from 'node:util';
import { EXTENSION } from './extension.ts';

export class Family {
  /** By their numbers in the encoding of the first. A number that the runtime's own types took has none. */
  readonly members: readonly (object | undefined)[];
  /** What keeps it on its node, such as `a Blob`. */
  readonly nodeBound: string | undefined;
  /** Whether its one member is carried by Node, and not by the codec. */
  readonly isNative: boolean;
  /** Its encoding, if `freeze` has left one that nobody has taken. */
  encoding: Uint8Array | undefined = undefined;

  constructor(members: readonly (object | undefined)[], nodeBound: string | undefined, isNative: boolean) {
    this.members = members;
    this.nodeBound = nodeBound;
    this.isNative = isNative;
  }
}

export interface Membership {
  readonly family: Family;
  readonly index: number;
}

class Passing {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is what puts a subclass's fields on that object
    return object;
  }
}

/** Private fields on the user's own objects. A WeakMap of millions would make every collection slow. */
class Stamp extends Passing {
  readonly #family: Family;
  readonly #index: number;

  constructor(object: object, family: Family, index: number) {
    super(object);
    this.#family = family;
    this.#index = index;
  }

  static read(object: object): Membership | undefined {
    return #family in object ? { family: object.#family, index: object.#index } : undefined;
  }
}

/** For those that take no stamp. */
let listed: WeakMap<object, Membership> | undefined;
let hasStamps = false;

export function membershipOf(object: object): Membership | undefined {
  return (hasStamps ? Stamp.read(object) : undefined) ?? listed?.get(object);
}

/** Frozen values, shared arrays, tasks, handles and locks: every copy of one means the same thing. */
export function isReference(object: object): boolean {
  return EXTENSION in object || membershipOf(object) !== undefined;
}

export function hasFamilies(): boolean {
  return hasStamps;
}

/** The object will cross workers as that member. */
export function standInFor<T extends object>({ family, index }: Membership, object: T): T {
  new Stamp(object, family, index);
  return object;
}

export function freezeAsFamily(members: readonly (object | undefined)[], nodeBound: string | undefined): Family {
  const family = new Family(members, nodeBound, false);
  hasStamps = true;
  for (let index = 0; index < members.length; index++) {
    const member = members[index];
    if (member === undefined) continue;
    if (Object.isExtensible(member)) new Stamp(member, family, index);
    else list(member, { family, index });
    // The elements of a view cannot be frozen, and a search writes the `lastIndex` of its expression.
    if (!ArrayBuffer.isView(member) && !(member instanceof RegExp)) Object.freeze(member);
  }
  return family;
}

/** Gives undefined unless it is one of Node's objects that only the threads of one process can share. */
export function nativeMembershipOf(object: object): Membership | undefined {
  const name = nativeNameOf(object);
  return name === undefined ? undefined : list(object, { family: new Family([object], name, true), index: 0 });
}

function list(object: object, membership: Membership): Membership {
  listed ??= new WeakMap();
  listed.set(object, membership);
  return membership;
}

function nativeNameOf(object: object): string | undefined {
  if (types.isSharedArrayBuffer(object)) return 'a SharedArrayBuffer';
  if (types.isKeyObject(object)) return 'a KeyObject';
  if (types.isCryptoKey(object)) return 'a CryptoKey';
  if (object instanceof Blob) return 'a Blob';
  const { WebAssembly } = globalThis as { WebAssembly?: { Module: new () => object } };
  return WebAssembly !== undefined && object instanceof WebAssembly.Module ? 'a WebAssembly.Module' : undefined;
}
