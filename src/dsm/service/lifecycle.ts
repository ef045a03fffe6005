import { newBacking } from '../backing.ts';
import { tooLargeError } from '../errors.ts';
import { type HomePages, homePagesOf } from '../layout.ts';
import { MACHINE_BYTES } from '../limits.ts';
import { type ArrayReport, CREATE, FREE, REPORT } from '../messages.ts';
import { addReport } from '../reports.ts';
import { byteLengthOf, type Shape, unitsFor } from '../shape.ts';
import { Segment } from './segment.ts';
import type { Service } from './service.ts';
import { serveOnAll } from './to-all.ts';

/** However small the cache, arrays of about this size in all are mirrored whole. */
const LEAST_ALLOWANCE = 4 * 2 ** 20;
/** Arrays up to this size have that much more, so that a large array does not leave a counter without a mirror. */
const SMALL_ARRAY = 256 * 2 ** 10;
/** Of the allowance that is left, what each side of a partial mirror gets, for halos. */
const MARGIN_SHARE = 1 / 16;

/** Creates and frees arrays on this node. */
export class Lifecycle {
  private readonly service: Service;
  /** For each array, the room for other nodes' pages in its mirror. Once touched, it stays until the array is freed. */
  private readonly foreignRoom = new Map<number, number>();
  private foreignRoomInAll = 0;
  private readonly freedReports = new Map<string, ArrayReport>();

  constructor(service: Service) {
    this.service = service;
    serveOnAll(service, CREATE, (shape) => this.create(shape));
    serveOnAll(service, FREE, (id) => this.free(id));
    service.thread.post.serve(REPORT, () => ({
      answer: [...this.freedReports.values(), ...[...service.segments.values()].map((each) => this.reportOn(each))],
    }));
  }

  /** The most room for other nodes' pages in all mirrors together, as an array of that size sees it. */
  allowance(bytes: number): number {
    return Math.max(this.service.cache.limit, LEAST_ALLOWANCE) + (bytes <= SMALL_ARRAY ? LEAST_ALLOWANCE : 0);
  }

  create(shape: Shape): void {
    const { service } = this;
    const { pageSize, blockSize, layout, name } = shape;
    const bytes = unitsFor(byteLengthOf(shape), blockSize) * blockSize;
    const pages = unitsFor(bytes, pageSize);
    const home = homePagesOf(layout, pages, service.node);
    const homeBytes = Math.min(bytes, home.count * pageSize);
    if (homeBytes > MACHINE_BYTES) throw tooLargeError(name, homeBytes, service.node, MACHINE_BYTES);
    const room = Math.max(0, Math.min(this.allowance(bytes) - this.foreignRoomInAll, MACHINE_BYTES - homeBytes));
    const { first, end } = mirroredPages(pages, home, room / pageSize);
    const backing = newBacking(shape, first * pageSize, Math.min(bytes, end * pageSize), service.node);
    const staging = end - first === pages ? undefined : service.stages.buffer();
    const segment = new Segment(service.client.catalog.publish({ ...backing, staging }), service.node);
    for (let page = first; page < end; page++) if (segment.owns(page)) segment.publish(page);
    service.segments.set(shape.id, segment);
    const foreign = Math.max(0, end - first - home.count) * pageSize;
    this.foreignRoom.set(shape.id, foreign);
    this.foreignRoomInAll += foreign;
  }

  /** Whatever waits for the array's pages goes on, and finds it freed. */
  free(id: number): void {
    const { service } = this;
    const segment = service.segments.get(id);
    if (segment === undefined) return;
    addReport(this.freedReports, this.reportOn(segment));
    service.segments.delete(id);
    segment.isFreed = true;
    segment.memory.markFreed();
    for (const copy of segment.copies.values()) service.cache.remove(copy);
    this.foreignRoomInAll -= this.foreignRoom.get(id) as number;
    this.foreignRoom.delete(id);
    segment.arrival.raise();
    service.stages.closed.raise();
    service.client.catalog.retire(segment.memory);
  }

  private reportOn(segment: Segment): ArrayReport {
    const classes = { private: -segment.sharing.size, noWriter: 0, singleWriter: 0, multipleWriters: 0 };
    for (let page = 0; page < segment.memory.pages; page++) if (segment.owns(page)) classes.private++;
    for (const sharing of segment.sharing.values()) classes[this.service.directory.classOf(sharing)]++;
    return { name: segment.shape.name, ...segment.traffic, ...classes };
  }
}

/** The whole array if there is room for the pages of others; or else this node's own, with margins; or else none. */
function mirroredPages(pages: number, home: HomePages, room: number) {
  if (pages - home.count <= room) return { first: 0, end: pages };
  const left = room - (home.end - home.first - home.count);
  if (home.count === 0 || left < 0) return { first: 0, end: 0 };
  const margin = Math.floor(left * MARGIN_SHARE);
  return { first: Math.max(0, home.first - margin), end: Math.min(pages, home.end + margin) };
}
