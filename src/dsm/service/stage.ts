import { copyBytes } from './bytes.ts';
import { type Range, Ranges } from './ranges.ts';
import type { Segment } from './segment.ts';

export interface StagedView extends Range {
  readonly handle: number;
  readonly stage: Stage;
  readonly isWritable: boolean;
  /** The service thread's pin on its pages. */
  readonly slot: number;
  isLoaded: boolean;
}

/** The buffer in which stages lie, and one with a twin at the same offset for each writable byte. */
export interface StagingArea {
  readonly shared: SharedArrayBuffer;
  /** No other thread gets it, but V8 would take a plain buffer of this size for a reason to collect. */
  readonly twins: SharedArrayBuffer;
}

/**
 * A range of an array, laid out in one piece for views whose pages are not. Only the bytes under its views mean
 * anything. Towards the pages it acts as a thread does that has them pinned.
 */
export class Stage implements Range {
  readonly segment: Segment;
  readonly from: number;
  readonly to: number;
  /** Where `from` lies in the staging area. */
  readonly offset: number;
  readonly views = new Set<StagedView>();
  private readonly area: StagingArea;

  constructor(segment: Segment, { from, to }: Range, area: StagingArea, offset: number) {
    this.segment = segment;
    this.from = from;
    this.to = to;
    this.area = area;
    this.offset = offset;
  }

  load(view: StagedView): void {
    const { segment, area } = this;
    this.eachPiece(this.loaded(false).gaps(view.from, view.to), (piece) => {
      copyBytes(segment.store.bytes(piece), this.bytesIn(area.shared, piece));
    });
    this.eachPiece(view.isWritable ? this.loaded(true).gaps(view.from, view.to) : [], (piece) => {
      copyBytes(this.bytesIn(area.shared, piece), this.bytesIn(area.twins, piece));
    });
    view.isLoaded = true;
  }

  /** Puts what views have written into the pages. */
  push({ from, to }: Range): void {
    const { segment, area } = this;
    const written = this.loaded(true).within(from, to);
    this.eachPiece(written, (piece) => {
      const page = segment.store.bytes(piece);
      segment.differ.carry(this.bytesIn(area.shared, piece), this.bytesIn(area.twins, piece), page);
    });
    for (const range of written) segment.memory.markDirty(range.from, range.to);
  }

  /** Puts what has changed in the pages under the views. */
  pull({ from, to }: Range): void {
    const { segment, area } = this;
    const writable = this.loaded(true);
    const readOnly = this.loaded(false)
      .within(from, to)
      .flatMap((range) => writable.gaps(range.from, range.to));
    this.eachPiece(readOnly, (piece) => copyBytes(segment.store.bytes(piece), this.bytesIn(area.shared, piece)));
    this.eachPiece(writable.within(from, to), (piece) => {
      const page = segment.store.bytes(piece);
      segment.differ.carry(page, this.bytesIn(area.twins, piece), this.bytesIn(area.shared, piece));
    });
  }

  private loaded(onlyWritable: boolean): Ranges {
    return Ranges.of([...this.views].filter((view) => view.isLoaded && (view.isWritable || !onlyWritable)));
  }

  private eachPiece(ranges: readonly Range[], use: (piece: Range) => void): void {
    const { segment } = this;
    for (const range of ranges) for (const page of segment.pagesIn(range)) use(segment.partOf(page, range));
  }

  private bytesIn(buffer: SharedArrayBuffer, { from, to }: Range): Uint8Array {
    return new Uint8Array(buffer, this.offset + from - this.from, to - from);
  }
}
