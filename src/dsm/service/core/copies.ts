import type { Host } from './host.ts';
import { PageCopy, type Segment } from './segment.ts';

const MOST_SPARE_BYTES = 8 * 2 ** 20;
const MOST_SHARED_TWIN_BYTES = 16 * 2 ** 20;

/** The copies that a node has, oldest miss first, with their twins and the memory that they take. */
export class Copies {
  readonly all = new Set<PageCopy>();
  bytes = 0;
  private readonly host: Host;
  /** By size. */
  private readonly spareTwins = new Map<number, Uint8Array[]>();
  private spareBytes = 0;
  private sharedTwinBytes = 0;

  constructor(host: Host) {
    this.host = host;
  }

  add(segment: Segment, page: number): PageCopy {
    const copy = new PageCopy(segment, page);
    segment.copies.set(page, copy);
    this.all.add(copy);
    this.bytes += segment.shape.pageSize;
    return copy;
  }

  /** Forgets the copy's state. Its bytes stay where they are. */
  remove(copy: PageCopy): void {
    const { segment, page } = copy;
    const { host } = this;
    this.bytes -= bytesOf(copy);
    if (segment.twins[page] !== 0) {
      host.thread.memory.heap.free(segment.twins[page]);
      this.sharedTwinBytes -= segment.shape.pageSize;
    } else if (copy.twin !== undefined) this.recycle(copy.twin);
    segment.forgetCopy(page);
    segment.copies.delete(page);
    segment.setBusy(page, segment.busy.get(page));
    host.watched.delete(copy);
    host.kept.delete(copy);
    this.all.delete(copy);
  }

  twinOf(copy: PageCopy): Uint8Array {
    if (copy.twin !== undefined) return copy.twin;
    const { pageSize } = copy.segment.shape;
    const spare = this.spareTwins.get(pageSize)?.pop();
    if (spare !== undefined) this.spareBytes -= pageSize;
    copy.twin = spare ?? new Uint8Array(pageSize);
    this.bytes += bytesOf(copy) - pageSize;
    return copy.twin;
  }

  /** Moves the twin to where workers can use it too, if there is room. Says whether it is there. */
  shareTwin(copy: PageCopy): boolean {
    const { segment, page } = copy;
    const { pageSize } = segment.shape;
    const { heap } = this.host.thread.memory;
    if (segment.twins[page] !== 0) return true;
    const block = this.sharedTwinBytes + pageSize > MOST_SHARED_TWIN_BYTES ? 0 : heap.tryToAllocate(pageSize);
    if (block === 0) return false;
    const own = this.twinOf(copy);
    copy.twin = heap.bytes.subarray(block, block + pageSize);
    copy.twin.set(own);
    this.recycle(own);
    this.sharedTwinBytes += pageSize;
    segment.twins[page] = block;
    return true;
  }

  private recycle(twin: Uint8Array): void {
    if (this.spareBytes + twin.length > MOST_SPARE_BYTES) return;
    this.spareBytes += twin.length;
    if (this.spareTwins.get(twin.length)?.push(twin) === undefined) this.spareTwins.set(twin.length, [twin]);
  }
}

/** An array that fits the cache should not be evicted for being updated, so its twins do not count. */
export function bytesOf({ segment, twin }: PageCopy): number {
  return segment.shape.pageSize * (twin === undefined || segment.memory.backing.fits ? 1 : 2);
}
