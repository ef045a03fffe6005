import type { ArrayMemory } from '../array-memory.ts';
import type { Range } from './ranges.ts';

const MOST_SPARE_BYTES = 8 * 2 ** 20;

/** Where the bytes of a page lie on this node: in the mirror, or else in a frame that only the service thread sees. */
export class Store {
  private readonly memory: ArrayMemory;
  private readonly pageSize: number;
  private readonly frames = new Map<number, Uint8Array>();
  private readonly spares: Uint8Array[] = [];

  constructor(memory: ArrayMemory) {
    this.memory = memory;
    this.pageSize = memory.shape.pageSize;
  }

  mirrors(page: number): boolean {
    const from = page * this.pageSize;
    return from >= this.memory.start && from < this.memory.end;
  }

  /** A range within one page. A page that had no frame gets one of zeros. */
  bytes({ from, to }: Range): Uint8Array {
    const page = Math.floor(from / this.pageSize);
    if (this.mirrors(page)) return new Uint8Array(this.memory.backing.mirror, from - this.memory.start, to - from);
    let frame = this.frames.get(page);
    if (frame === undefined) {
      frame = this.spares.pop()?.fill(0) ?? new Uint8Array(this.pageSize);
      this.frames.set(page, frame);
    }
    const start = page * this.pageSize;
    return frame.subarray(from - start, to - start);
  }

  /** A page's worth of bytes, whatever they hold. */
  spare(): Uint8Array {
    return this.spares.pop() ?? new Uint8Array(this.pageSize);
  }

  recycle(bytes: Uint8Array | undefined): void {
    if (bytes !== undefined && this.spares.length * this.pageSize < MOST_SPARE_BYTES) this.spares.push(bytes);
  }

  /** Gives the page's frame, if it had one. */
  detach(page: number): Uint8Array | undefined {
    const frame = this.frames.get(page);
    this.frames.delete(page);
    return frame;
  }
}
