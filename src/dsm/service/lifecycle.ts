import { Access, type ArrayMemory, Flag } from '../array-memory.ts';
import { newBacking } from '../backing.ts';
import type { Catalog } from '../catalog.ts';
import { endOfRun, homeOf, homePagesOf, isFirstTouch } from '../layout.ts';
import { MACHINE_BYTES } from '../limits.ts';
import { type ArrayReport, CREATE, FREE, REPORT } from '../messages.ts';
import { giveBack, obstacleToGivingBack, useSmallPages } from '../mirror.ts';
import { addReport } from '../reports.ts';
import { byteLengthOf, type Shape, unitsFor } from '../shape.ts';
import { Announcer } from './announcer.ts';
import type { Copies } from './core/copies.ts';
import type { Directory } from './core/directory.ts';
import type { Host } from './core/host.ts';
import { Segment } from './core/segment.ts';
import { serveOnAll } from './to-all.ts';

/** However small the cache, arrays of about this size in all count as fitting it. */
const LEAST_ALLOWANCE = 4 * 2 ** 20;
/** Arrays up to this size have that much more, so that a large array does not leave a counter without room. */
const SMALL_ARRAY = 256 * 2 ** 10;

interface Parts {
  readonly host: Host;
  readonly catalog: Catalog;
  readonly directory: Directory;
  readonly copies: Copies;
  readonly cacheLimit: number;
}

/** Creates and frees arrays on this node. */
export class Lifecycle {
  readonly announcer: Announcer;
  private readonly parts: Parts;
  /** For each array that fits, the room for other nodes' pages in its mirror. Once touched, it stays until the array is freed. */
  private readonly foreignRoom = new Map<number, number>();
  private foreignRoomInAll = 0;
  private hasWarned = false;
  private readonly freedReports = new Map<string, ArrayReport>();

  constructor(parts: Parts) {
    const { thread, segments } = parts.host;
    this.parts = parts;
    const createOnAll = serveOnAll(thread, CREATE, (shapes) => {
      for (const shape of shapes) if (!segments.has(shape.id)) this.create(shape);
    });
    this.announcer = new Announcer(parts.host, createOnAll);
    parts.catalog.onArrival = (memory) => this.adopt(memory);
    serveOnAll(thread, FREE, (id) => this.free(id));
    thread.post.serve(REPORT, () => {
      parts.catalog.collect();
      return { answer: [...this.freedReports.values(), ...[...segments.values()].map((each) => this.reportOn(each))] };
    });
  }

  /** The most room for other nodes' pages in the mirrors of all arrays that fit, as an array of that size sees it. */
  allowance(bytes: number): number {
    return Math.max(this.parts.cacheLimit, LEAST_ALLOWANCE) + (bytes <= SMALL_ARRAY ? LEAST_ALLOWANCE : 0);
  }

  create(shape: Shape): void {
    const { host, catalog } = this.parts;
    const { pageSize, blockSize, layout, id } = shape;
    const bytes = unitsFor(byteLengthOf(shape), blockSize) * blockSize;
    const homeBytes = Math.min(bytes, homePagesOf(layout, unitsFor(bytes, pageSize), host.node) * pageSize);
    const foreign = bytes - homeBytes;
    const fits = foreign <= Math.max(0, this.allowance(bytes) - this.foreignRoomInAll) && bytes <= MACHINE_BYTES;
    const backing = newBacking(shape, bytes, homeBytes, host.node, catalog.slabFor(shape));
    const memory = catalog.publish({ ...backing, fits, entry: host.dirtyArrays.newEntry(id) });
    const segment = new Segment(memory, host.node, host);
    if (!isFirstTouch(layout)) openHomePages(segment);
    host.segments.set(id, segment);
    this.foreignRoom.set(id, fits ? foreign : 0);
    if (fits) this.foreignRoomInAll += foreign;
    else if (!host.thread.settings.simulated) this.prepareToGiveBack(segment);
  }

  /** Whatever waits for the array's pages goes on, and finds it freed. */
  free(id: number): void {
    const { host, catalog, copies } = this.parts;
    const segment = host.find(id);
    if (segment === undefined) return;
    const { memory } = segment;
    addReport(this.freedReports, this.reportOn(segment));
    host.segments.delete(id);
    segment.isFreed = true;
    memory.markFreed();
    host.dirtyArrays.retire(memory);
    for (const copy of segment.copies.values()) copies.remove(copy);
    this.hollowOut(memory);
    this.foreignRoomInAll -= this.foreignRoom.get(id) ?? 0;
    this.foreignRoom.delete(id);
    segment.arrival.raise();
    catalog.retire(memory);
  }

  /** This spares the threads a collection, after which V8 would optimise much of the runtime anew. An open view keeps its bytes. */
  private hollowOut(memory: ArrayMemory): void {
    const { host } = this.parts;
    const { mirror } = memory.backing;
    if (mirror.byteLength < SMALL_ARRAY || host.thread.settings.simulated || obstacleToGivingBack() !== undefined)
      return;
    memory.barrier();
    if (!('address' in mirror) && host.scanPins().on(memory.shape.id).pins.length > 0) return;
    giveBack(mirror, 0, mirror.byteLength);
    memory.raise(Flag.hollow);
  }

  /** Takes over an array that another thread of this node has made. */
  private adopt(memory: ArrayMemory): void {
    const { host } = this.parts;
    if (!memory.has(Flag.unannounced) || memory.has(Flag.freed) || host.segments.has(memory.shape.id)) return;
    const segment = new Segment(memory, host.node, host);
    host.segments.set(segment.id, segment);
    this.announcer.add(segment);
  }

  private prepareToGiveBack({ memory, shape, node }: Segment): void {
    useSmallPages(memory.backing.mirror);
    const obstacle = obstacleToGivingBack();
    if (obstacle === undefined || this.hasWarned) return;
    this.hasWarned = true;
    process.emitWarning(
      `The shared ${shape.name} does not fit the cache of node ${node}, which cannot give the memory of evicted pages ` +
        `back (${obstacle}). The node may grow by as much of the array as it uses. Install the package koffi.`,
      { type: 'UntiedWarning' },
    );
  }

  private reportOn(segment: Segment): ArrayReport {
    const classes = { private: -segment.sharing.size, noWriter: 0, singleWriter: 0, multipleWriters: 0 };
    for (let page = 0; page < segment.memory.pages; page++) if (segment.owns(page)) classes.private++;
    for (const sharing of segment.sharing.values()) classes[this.parts.directory.classOf(sharing)]++;
    return { name: segment.shape.name, ...segment.memory.traffic, ...classes };
  }
}

function openHomePages(segment: Segment): void {
  const { memory, shape, node } = segment;
  for (let page = 0, end = 0; page < memory.pages; page = end) {
    end = endOfRun(shape.layout, page);
    if (homeOf(shape.layout, page) !== node) continue;
    const { from, to } = segment.blocksOf({ from: page * shape.pageSize, to: segment.rangeOf(end - 1).to });
    memory.access.fill(Access.all, from, to);
  }
  memory.barrier();
}
