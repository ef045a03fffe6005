// To list an object's keys takes time in proportion, with no way to stop early. So an outline of a large one is kept, for
// those who only reckon its size. It may be out of date, and lapses once it has been asked for as often as it has keys.

const MANY_KEYS = 1024;
const SAMPLES = 8;

export interface KeyOutline {
  readonly count: number;
  /** All the keys, or a few spread evenly. */
  readonly keys: readonly string[];
}

let outlines: WeakMap<object, KeyOutline & { usesLeft: number }> | undefined;

export function outlineOf(record: object): KeyOutline {
  const kept = keptOutlineOf(record);
  if (kept !== undefined) return kept;
  const keys = Object.keys(record);
  noteKeys(record, keys);
  return { count: keys.length, keys: keys.length > SAMPLES * SAMPLES ? samplesOf(keys) : keys };
}

export function keptOutlineOf(record: object): KeyOutline | undefined {
  const outline = outlines?.get(record);
  if (outline !== undefined && --outline.usesLeft === 0) outlines?.delete(record);
  return outline;
}

export function noteKeys(record: object, keys: readonly string[]): void {
  if (keys.length < MANY_KEYS) return;
  outlines ??= new WeakMap();
  outlines.set(record, { count: keys.length, keys: samplesOf(keys), usesLeft: keys.length });
}

function samplesOf(keys: readonly string[]): string[] {
  return Array.from({ length: SAMPLES }, (_, sample) => keys[Math.floor((sample * keys.length) / SAMPLES)]);
}
