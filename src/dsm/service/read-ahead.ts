import type { Range } from '../ranges.ts';

const STREAMS = 8;
const MOST_AHEAD = 8 * 2 ** 20;

interface Stream {
  /** Where its misses began, and where the last ended. */
  readonly from: number;
  to: number;
  /** The end of what was read ahead for it. */
  ahead: number;
  misses: number;
}

/** Notices runs of misses on one array, each of which begins where the last one's bytes ended. */
export class ReadAhead {
  private readonly streams: Stream[] = [];

  /**
   * Gives the end of what is worth fetching after this miss, a range of whole blocks. From the third miss of a run
   * on, that is as much again as the run has covered; so the two edge rows of a stencil bring nothing more.
   */
  after({ from, to }: Range, blockSize: number, most: number): number {
    const { streams } = this;
    const stream = streams.find((each) => to > each.to && from <= each.ahead && from + blockSize >= each.to);
    if (stream === undefined) {
      if (streams.unshift({ from, to, ahead: to, misses: 1 }) > STREAMS) streams.pop();
      return to;
    }
    stream.to = to;
    const reach = ++stream.misses < 3 ? 0 : Math.min(to - stream.from, most, MOST_AHEAD);
    stream.ahead = to + reach - (reach % blockSize);
    return stream.ahead;
  }
}
