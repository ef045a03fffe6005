// What `freeze` cannot freeze must not change either.
import { types } from 'node:util';
import { type Contents, contentsOf, hasContents, isBinary } from '../../values/contents.ts';
import { report } from './findings.ts';

const watched: { object: object; contents: Contents; site: string }[] = [];

function staysChangeable(object: object): boolean {
  return isBinary(object) || types.isMap(object) || types.isSet(object) || types.isDate(object);
}

export function watchFrozen(members: readonly (object | undefined)[], site: string): void {
  for (const object of members) {
    if (object !== undefined && staysChangeable(object)) watched.push({ object, contents: contentsOf(object), site });
  }
}

export function checkFrozen(): void {
  for (const { object, contents, site } of watched) {
    if (hasContents(object, contents)) continue;
    const message =
      `A ${Object.getPrototypeOf(object).constructor.name} in a frozen value was changed after freeze(). ` +
      'Other workers do not see that. Freeze a new value, or use a shared array.';
    report('frozen-changed', site, message);
  }
}
