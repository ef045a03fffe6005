import { GarbledError, Refusal } from './errors.ts';
import { Attribute } from './wire.ts';

export interface Properties {
  readonly keys: string[];
  readonly attributes: number[];
  readonly values: unknown[];
}

function add(properties: Properties, key: string, value: unknown, property: PropertyDescriptor): void {
  properties.keys.push(key);
  properties.values.push(value);
  properties.attributes.push(
    (property.enumerable ? Attribute.enumerable : 0) |
      (property.writable === false ? 0 : Attribute.writable) |
      (property.configurable ? Attribute.configurable : 0),
  );
}

/** Runs no code of the user's. */
export function ownProperties(owner: object, keys: (string | symbol)[], isError: boolean): Properties {
  const properties: Properties = { keys: [], attributes: [], values: [] };
  for (const key of keys) {
    if (typeof key === 'symbol') throw new Refusal('a property with a symbol as key', 'Use a string as key.', key);
    const property = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    if ('value' in property) add(properties, key, property.value, property);
    // Newer V8 makes the stack of an error an accessor.
    else if (isError && key === 'stack') add(properties, key, readSafely(owner, key), property);
    else throw new Refusal('a getter or setter', 'Store its value, or move it to a portable class.', key);
  }
  return properties;
}

/** What can be saved of an error that must arrive, to be rebuilt on `prototype`. */
export function salvageProperties(error: object, prototype: object): Properties {
  const properties: Properties = { keys: [], attributes: [], values: [] };
  for (const key of Object.getOwnPropertyNames(error)) {
    const property = Object.getOwnPropertyDescriptor(error, key) ?? {};
    // A note in place of a method such as `toString` would break the copy.
    const isMethod = typeof property.value === 'function' && (key in prototype || key === 'toJSON');
    if (!isMethod && key !== 'constructor') add(properties, key, readSafely(error, key), property);
  }
  if (Object.getPrototypeOf(error) === prototype) return properties;
  for (const key of ['name', 'message', 'code']) {
    const value = readSafely(error, key);
    if (Object.hasOwn(error, key) || value === readSafely(prototype, key)) continue;
    add(properties, key, value, { configurable: true });
  }
  return properties;
}

/** The own enumerable values of an instance, as `structuredClone` would keep them, but with no getter run. */
export function dataOf(instance: object): Pick<Properties, 'keys' | 'values'> {
  const properties: Properties = { keys: [], attributes: [], values: [] };
  for (const key of Object.keys(instance)) {
    const property = Object.getOwnPropertyDescriptor(instance, key) as PropertyDescriptor;
    if ('value' in property && key !== '__proto__') add(properties, key, property.value, property);
  }
  return properties;
}

function readSafely(owner: object, key: string): unknown {
  try {
    return Reflect.get(owner, key);
  } catch {
    return '[not portable: a getter that throws]';
  }
}

/** `willFreeze` leaves the restrictions to `Object.freeze`, which keeps the object in a fast form. */
export function defineProperty(owner: object, key: string, value: unknown, bits: number, willFreeze: boolean): void {
  if (key === 'length' && Array.isArray(owner) && value !== owner.length) {
    throw new GarbledError('an array has two lengths');
  }
  const isNew = !(key in owner);
  const attributes = willFreeze && isNew ? bits | Attribute.writable | Attribute.configurable : bits;
  if (isNew && attributes === Attribute.all) (owner as Record<string, unknown>)[key] = value;
  else {
    Object.defineProperty(owner, key, {
      value,
      enumerable: (attributes & Attribute.enumerable) !== 0,
      writable: (attributes & Attribute.writable) !== 0,
      configurable: (attributes & Attribute.configurable) !== 0,
    });
  }
}
