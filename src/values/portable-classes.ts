import { builtInWith, NATIVE_CODE } from './built-ins.ts';

export interface PortableClass {
  readonly prototype: object;
  readonly moduleKey: string;
  readonly index: number;
  /** State of its instances that no copy can reach, if they have any. */
  readonly hiddenState: string | undefined;
}

type Class = abstract new (...args: never[]) => object;

const byPrototype = new WeakMap<object, PortableClass>();
const byModule = new Map<string, PortableClass[]>();

/** `index` tells the classes of one module apart, and is the same on every thread. */
export function registerPortable(type: Class, moduleKey: string, index: number): void {
  const entry = { prototype: type.prototype, moduleKey, index, hiddenState: hiddenStateOf(type.prototype) };
  const classes = byModule.get(moduleKey) ?? [];
  classes[index] = entry;
  byModule.set(moduleKey, classes);
  byPrototype.set(type.prototype, entry);
}

export function portableWith(prototype: object): PortableClass | undefined {
  return byPrototype.get(prototype);
}

export function findPortable(moduleKey: string, index: number): PortableClass {
  const entry = byModule.get(moduleKey)?.[index];
  if (entry !== undefined) return entry;
  throw new Error(
    `A value of a portable class of ${moduleKey} arrived, but that module has not registered the class here. ` +
      'Call portable(TheClass) at its top level, and not under a condition such as isMain.',
  );
}

// Reflection shows neither, so the source text is the only sign.
const PRIVATE_MEMBER = /\bthis\.#[\p{ID_Start}_$]/u;

function hiddenStateOf(prototype: object): string | undefined {
  for (let at = prototype; at !== null && builtInWith(at) === undefined; at = Object.getPrototypeOf(at)) {
    if (typeof at.constructor !== 'function' || at.constructor.prototype !== at) continue;
    const source = Function.prototype.toString.call(at.constructor);
    if (PRIVATE_MEMBER.test(source)) return '#private members';
    if (NATIVE_CODE.test(source)) return `the hidden state of a ${at.constructor.name}`;
  }
  return undefined;
}
