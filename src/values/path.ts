import { isObject } from './primitives.ts';

/** An object that the encoder is inside. */
export interface Level {
  readonly parent: Level | undefined;
  readonly kind: 'object' | 'map' | 'set' | 'extension';
  /** Its entries, then the values of its properties. */
  readonly items: readonly unknown[];
  /** Fixed at the start, so that code that changes `items` meanwhile cannot garble the encoding. */
  readonly length: number;
  /** Of the last items. */
  readonly keys: readonly string[];
  /** The item after the one being written. */
  next: number;
  /** Whether `items` is an array of the user's, which must be read with `itemOf`. */
  readonly isUsers: boolean;
  /** Whether it is a long array that has yet to be searched for runs of records. */
  mayHaveRuns?: boolean;
}

const STEPS_SHOWN = 12;
const KEY_SHOWN = 40;

/** The root of a path into a list of arguments, which it then names by number. */
export const ARGUMENTS = 'list of arguments';

/** Such as `result.items[3].socket`. The middle of a long path is left out. */
export function pathOf(root: string, innermost: Level | undefined, lastKey: string | symbol | undefined): string {
  const levels: Level[] = [];
  for (let level = innermost; level !== undefined; level = level.parent) levels.push(level);
  levels.reverse();
  const steps =
    levels.length <= 2 * STEPS_SHOWN
      ? levels.map(stepOf)
      : [...levels.slice(0, STEPS_SHOWN).map(stepOf), ' ... ', ...levels.slice(-STEPS_SHOWN).map(stepOf)];
  if (root === ARGUMENTS && levels.length > 0) [root, steps[0]] = [`argument ${levels[0].next}`, ''];
  return root + steps.join('') + (lastKey === undefined ? '' : stepTo(lastKey));
}

function stepOf({ kind, items, length, keys, next }: Level): string {
  const index = next - 1;
  const entries = length - keys.length;
  if (index >= entries) return stepTo(keys[index - entries]);
  if (kind === 'extension') return '';
  if (kind === 'object') return `[${index}]`;
  if (kind === 'set') return `.values()[${index}]`;
  if (index % 2 === 0) return `.keys()[${index / 2}]`;
  const key = items[index - 1];
  if (isObject(key)) return `.values()[${(index - 1) / 2}]`;
  return `.get(${typeof key === 'string' ? quote(key) : String(key)})`;
}

function stepTo(key: string | symbol): string {
  if (typeof key === 'symbol' || /^\d{1,10}$/.test(key)) return `[${key.toString()}]`;
  return key.length <= KEY_SHOWN && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${quote(key)}]`;
}

function quote(text: string): string {
  return JSON.stringify(text.length > KEY_SHOWN ? `${text.slice(0, KEY_SHOWN)}...` : text);
}
