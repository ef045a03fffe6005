import type { Settings } from '../thread/thread.ts';
import { cacheLimitOf, LEAST_PAGES_IN_CACHE } from './limits.ts';
import { byteLengthOf, type Shape } from './shape.ts';
import type { AllocOptions } from './types.ts';

const LONG_SERIES = 16;
const MOST_BYTES = 64 * 1024;
const LEAST_PAGE = 64;
const BLOCK = 512;

type Kind = Pick<Shape, 'type' | 'length'>;

/**
 * The small arrays of one type and length that a thread has allocated in a row. Once they are many, they are the parts of
 * something larger, and to spread each over all nodes would make every use of one a miss.
 */
export class Series {
  private last: Kind | undefined = undefined;
  private count = 0;

  /** Counts an array. Gives the options that keep it whole on this node, or undefined if it is to be spread as usual. */
  add(kind: Kind, options: AllocOptions, settings: Settings): AllocOptions | undefined {
    const bytes = byteLengthOf(kind);
    const pageSize = 2 ** Math.ceil(Math.log2(Math.max(LEAST_PAGE, bytes)));
    const isSmall = pageSize <= Math.min(MOST_BYTES, cacheLimitOf(settings) / LEAST_PAGES_IN_CACHE);
    if (!isSmall || (options.layout ?? options.pageSize ?? options.blockSize) !== undefined) return undefined;
    this.count = kind.type === this.last?.type && kind.length === this.last.length ? this.count + 1 : 1;
    this.last = kind;
    if (this.count <= LONG_SERIES) return undefined;
    return { ...options, layout: { node: settings.node }, pageSize, blockSize: Math.min(BLOCK, pageSize) };
  }

  end(): void {
    this.count = 0;
  }
}
