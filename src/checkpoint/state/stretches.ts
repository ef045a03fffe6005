import type { Extent } from './format.ts';

export interface Stretch<Source> {
  readonly source: Source;
  readonly start: number;
  end: number;
}

/** The ranges of memory that a state refers to. Those that overlap or touch are stored as one, so aliases survive. */
export class Stretches<Source> {
  private readonly claims = new Map<object, { source: Source; extents: Extent[] }>();

  /** What it gives is right only after `merge`. */
  claim(memory: object, source: Source, start: number, length: number): Extent {
    const extent: Extent = [-1, start, length];
    if (this.claims.get(memory)?.extents.push(extent) === undefined)
      this.claims.set(memory, { source, extents: [extent] });
    return extent;
  }

  merge(): Stretch<Source>[] {
    const stretches: Stretch<Source>[] = [];
    for (const { source, extents } of this.claims.values()) {
      let open: Stretch<Source> | undefined;
      for (const extent of extents.sort((a, b) => a[1] - b[1])) {
        const [, start, length] = extent;
        if (open === undefined || start > open.end) {
          open = { source, start, end: start };
          stretches.push(open);
        }
        open.end = Math.max(open.end, start + length);
        extent[0] = stretches.length - 1;
        extent[1] -= open.start;
      }
    }
    return stretches;
  }
}
