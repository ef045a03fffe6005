// To ask JavaScript whether an object is plain data takes several calls for each property. V8 keeps the answers in the
// object's hidden class, and one of its intrinsics compares two of those. Without that, every answer here is false.
import { setFlagsFromString } from 'node:v8';
import { runInThisContext } from 'node:vm';
import { PLATFORM } from '../base/platform.ts';

/** An intrinsic that is misused aborts the process, so only versions of V8 on which these were tried have them. */
const NEWEST_V8 = 14;
const SOURCE = '[(a, b) => %HaveSameMap(a, b), (object) => %HasFastProperties(object)]';

type Intrinsics = [haveSameMap: (a: object, b: object) => boolean, hasFastProperties: (object: object) => boolean];

let intrinsics: Intrinsics | undefined;

/** It costs as much as some hundred objects do without it. */
export function useHiddenClasses(): void {
  if (intrinsics !== undefined || PLATFORM !== 'Node' || Number.parseInt(process.versions.v8, 10) > NEWEST_V8) return;
  // The user may have set the flag, and it then stays set.
  intrinsics = compile();
  if (intrinsics !== undefined) return;
  setFlagsFromString('--allow-natives-syntax');
  intrinsics = compile();
  setFlagsFromString('--no-allow-natives-syntax');
}

/** The flag belongs to the process, so another thread may clear it at any time. */
function compile(): Intrinsics | undefined {
  try {
    const compiled: Intrinsics = runInThisContext(SOURCE);
    return compiled[0]({}, {}) && compiled[1]({}) ? compiled : undefined;
  } catch {
    return undefined;
  }
}

/** V8 drops the code of a function that has long been idle, and cannot compile it again without the flag. */
function forget(): false {
  intrinsics = undefined;
  return false;
}

/**
 * Whether the object has the model's prototype and named properties, with the same attributes, and is as extensible.
 * The model must be one that `mayBeModel`, or an array.
 */
export function isLike(object: object, model: object): boolean {
  try {
    return intrinsics?.[0](object, model) === true;
  } catch {
    return forget();
  }
}

/** For a plain object with these own names. Indices are no part of a hidden class, nor are the keys of a dictionary. */
export function mayBeModel(record: object, keys: readonly string[]): boolean {
  try {
    return intrinsics?.[1](record) === true && !/^\d/.test(keys[0]);
  } catch {
    return forget();
  }
}

const DENSE_ARRAYS: readonly unknown[][] = [[null], [0], [0.5]];
const ARRAYS_WITH_ROOM_FOR_HOLES = DENSE_ARRAYS.map((array) => Object.assign(array.slice(), { length: 2 }));

/** Whether it is known to be an extensible array of this realm, with ordinary elements and no other properties. */
export function isDenseArray(object: object): boolean {
  return isLikeAny(object, DENSE_ARRAYS);
}

/** The same, but it may have holes. */
export function isArrayWithRoomForHoles(object: object): boolean {
  return isLikeAny(object, ARRAYS_WITH_ROOM_FOR_HOLES);
}

/** Whether it is known to be either of those, and to hold only numbers or holes, some of which may not be integers. */
export function isArrayOfDoubles(object: object): boolean {
  return isLike(object, DENSE_ARRAYS[2]) || isLike(object, ARRAYS_WITH_ROOM_FOR_HOLES[2]);
}

/** The same for one that holds only integers of 32 bits at most. */
export function isArrayOfIntegers(object: object): boolean {
  return isLike(object, DENSE_ARRAYS[1]) || isLike(object, ARRAYS_WITH_ROOM_FOR_HOLES[1]);
}

function isLikeAny(object: object, models: readonly object[]): boolean {
  for (let i = 0; i < models.length; i++) if (isLike(object, models[i])) return true;
  return false;
}
