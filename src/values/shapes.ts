// A record that is made by a literal has the same hidden class as the program's own, so code that meets both stays
// fast. One that is filled key by key has another, and is larger.

export type Make = (values: readonly unknown[], start: number) => object;

const MOST_KEYS = 32;
/** In a small encoding, a few records are not worth it. */
const USES_BEFORE_A_SEARCH = 8;
/** A shape is compiled at first sight while few are, and otherwise when it comes again. */
const MAKERS = { atFirstSight: 64, most: 512 };

const makers = new Map<string, Make>();

/** The keys of some records of one encoding. */
export class Shape {
  readonly keys: readonly string[];
  private maker: Make | undefined = undefined;
  private uses = 0;

  constructor(keys: readonly string[], isInLargeEncoding: boolean) {
    this.keys = keys;
    this.uses = keys.length > MOST_KEYS ? Number.NaN : isInLargeEncoding ? 0 : -USES_BEFORE_A_SEARCH;
  }

  make(values: readonly unknown[], start: number): object {
    if (this.maker === undefined && ++this.uses > 0 && this.uses <= 2) this.maker = makerOf(this.keys, this.uses === 2);
    return this.maker === undefined ? this.fill({}, values, start) : this.maker(values, start);
  }

  /** What `make` comes to, for a run of records. */
  makerOfMany(): Make {
    if (this.keys.length <= MOST_KEYS) this.maker ??= makerOf(this.keys, true);
    return this.maker ?? ((values, start) => this.fill({}, values, start));
  }

  fill(record: Record<string, unknown>, values: readonly unknown[], start: number): object {
    const { keys } = this;
    for (let i = 0; i < keys.length; i++) record[keys[i]] = values[start + i];
    return record;
  }
}

function makerOf(keys: readonly string[], hasComeAgain: boolean): Make | undefined {
  // Each key is a quoted string, and none is `__proto__`.
  const fields = keys.map((key, index) => `${JSON.stringify(key)}: values[start + ${index}]`).join();
  if (makers.has(fields) || (!hasComeAgain && makers.size >= MAKERS.atFirstSight)) return makers.get(fields);
  if (makers.size >= MAKERS.most) makers.clear();
  try {
    makers.set(fields, new Function('values', 'start', `return { ${fields} };`) as Make);
  } catch {
    // The process may forbid code from strings.
  }
  return makers.get(fields);
}
