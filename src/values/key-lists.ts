import { isLike, mayBeModel } from './hidden-classes.ts';

/** How many earlier lists of keys a record is compared with. */
const RECENT = 32;

/** The keys that some records of an encoding share. */
export interface KeyList {
  /** Its place among those that were written. */
  readonly number: number;
  readonly keys: readonly string[];
  /** A simple record with these keys. Nothing changes it while the encoding lasts. */
  model: object | undefined;
}

export class KeyLists {
  readonly items: KeyList[] = [];
  latest: KeyList | undefined = undefined;

  /** That of the latest record, if this object is known to be simple and to have the same keys. It may be a proxy. */
  guess(object: object): KeyList | undefined {
    const { latest } = this;
    if (latest?.model === undefined || !isLike(object, latest.model)) return undefined;
    return Object.getOwnPropertyNames(object).length === latest.keys.length ? latest : undefined;
  }

  find(keys: readonly string[]): KeyList | undefined {
    const { items } = this;
    for (let i = items.length - 1; i >= 0 && i >= items.length - RECENT; i--) {
      if (!areSame(items[i].keys, keys)) continue;
      this.latest = items[i];
      return items[i];
    }
    return undefined;
  }

  add(keys: readonly string[]): KeyList {
    this.latest = { number: this.items.length, keys, model: undefined };
    this.items.push(this.latest);
    return this.latest;
  }

  /** Call it when `items` has been cut short. */
  forgetLatest(): void {
    this.latest = undefined;
  }
}

export function offerModel(list: KeyList, record: object): void {
  if (mayBeModel(record, list.keys)) list.model = record;
}

function areSame(left: readonly string[], right: readonly string[]): boolean {
  if (left.length !== right.length) return false;
  for (let i = 0; i < left.length; i++) if (left[i] !== right[i]) return false;
  return true;
}
