import { shown } from '../dsm/errors.ts';
import { encodeWhole, NotPortableError, needsOf, type Whole } from '../values/codec.ts';
import { type Family, freezeAsFamily, membershipOf } from '../values/families.ts';

/**
 * Freezes the value and all that it reaches, and gives it back. From then on it, and every object in it, crosses
 * workers by reference: a worker gets its copy once, however many tasks and loops use it. The copies go when the
 * value is no longer reachable. What JavaScript cannot freeze (a Map, a typed array) must not be changed either;
 * `untied check` reports it if it is.
 *
 * @example
 * const tree = freeze(buildTree(bodies));
 * const forces = await parallelMap(bodies, (body) => forceOn(body, tree));
 * @throws TypeError if some part of it cannot cross workers. Nothing is frozen then.
 */
export function freeze<T extends object>(value: T): T {
  freezeFamily(value);
  return value;
}

/** Gives undefined if there was nothing to freeze. */
export function freezeFamily(value: object): Family | undefined {
  if (Object(value) !== value) throw new TypeError(`freeze needs an object or an array, but got ${shown(value)}.`);
  if (membershipOf(value) !== undefined) return undefined;
  const { bytes, members, others } = encodeToFreeze(value);
  if (members[0] === undefined) return undefined;
  const family = freezeAsFamily(members, others.find(({ nodeBound }) => nodeBound !== undefined)?.nodeBound);
  // A shared array, for one, means something only in this runtime.
  if (others.length === 0 && needsOf(bytes).every(({ kind }) => kind === 'module')) family.encoding = bytes;
  return family;
}

function encodeToFreeze(value: object): Whole {
  try {
    return encodeWhole(value, undefined);
  } catch (error) {
    if (error instanceof NotPortableError) throw new TypeError(`freeze: ${error.message}`);
    throw error;
  }
}
