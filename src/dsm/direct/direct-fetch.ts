import { Future } from '../../base/future.ts';
import { addressOf, SERVICE, serviceOf } from '../../net/address.ts';
import { type ArrayMemory, Flag } from '../array-memory.ts';
import type { Client } from '../client.ts';
import { FETCH_PART, PART, PART_HAS_COME } from '../messages.ts';
import { Block, PageFlag, type PageTable } from '../page-table.ts';
import type { Range } from '../ranges.ts';
import { NodeWord } from '../region.ts';
import { HEAD_BYTES, type Part, readPart, writePart } from './part-format.ts';
import { Deed, WorkerLog } from './worker-log.ts';

/** Larger answers are better sent in place, by the service thread. */
const MOST_BYTES = 2 ** 16;

/**
 * A worker's own fetch of a part of one page. The page is not made busy. Instead the answer is thrown away if this node
 * has acquired meanwhile, or its service thread has changed anything of the array. Whichever thread reads the answer
 * puts it in place, so nothing waits for a worker.
 */
export class DirectFetch {
  private readonly client: Client;
  private readonly region: Int32Array;
  private readonly log: WorkerLog;
  /** Further misses of this thread go to the service thread, which joins them into larger requests. */
  private pending: Future<void> | undefined = undefined;

  constructor(client: Client) {
    this.client = client;
    this.region = client.thread.memory.region('dsm');
    this.log = new WorkerLog(client.thread.memory);
  }

  /** For a worker. */
  listen(): void {
    const { post } = this.client.thread;
    post.on(PART, (_fields, _from, payload) => this.take(payload));
    post.on(PART_HAS_COME, () => this.resume());
  }

  /** Gives something after which the bytes may well be here, or undefined if only the service thread can get them. */
  begin(memory: ArrayMemory, from: number, to: number): Future<void> | undefined {
    const { client } = this;
    const { post, index } = client.thread;
    if (this.pending !== undefined || !post.hasDirectLinks) return undefined;
    const table = client.tableOf(memory);
    const range = table.inTransfers({ from, to });
    const page = table.pageAt(range.from);
    if (range.to - range.from > MOST_BYTES || page !== table.pageAt(range.to - 1) || !post.takeTurn()) return undefined;
    const owner = table.ownerOf(page);
    const isPlain = owner !== table.node && this.isPlainMiss(table, page, range);
    if (isPlain) table.setFlag(page, PageFlag.coming, true);
    const request = writePart({
      id: table.id,
      from: range.from,
      to: range.to,
      doubtedAt: table.doubtedAt(page),
      asker: index,
      edition: memory.edition,
      acquires: this.region[NodeWord.acquires],
      version: -1,
      mayKeep: false,
      owner,
      moves: -1,
    });
    post.endTurn();
    if (!isPlain) return undefined;
    this.pending = new Future<void>();
    post.send(serviceOf(owner), FETCH_PART, undefined, request);
    return this.pending;
  }

  /** Only under the node's turn. */
  take(payload: Uint8Array): void {
    const { catalog, thread, service } = this.client;
    const { post, index, settings } = thread;
    const part = readPart(payload);
    const memory = catalog.find(part.id);
    if (memory === undefined && index !== SERVICE) {
      post.send(service, PART, undefined, payload);
      return;
    }
    if (memory?.has(Flag.freed) === false)
      this.install(this.client.tableOf(memory), part, payload.subarray(HEAD_BYTES));
    if (this.region[NodeWord.awaitsParts] !== 0) post.send(service, PART_HAS_COME, undefined);
    this.region[NodeWord.awaitsParts] = 0;
    post.send(addressOf(settings.node, part.asker), PART_HAS_COME, undefined);
  }

  isStillGood({ memory }: PageTable, { edition, acquires }: Part): boolean {
    return memory.edition === edition && this.region[NodeWord.acquires] === acquires;
  }

  private resume(): void {
    const { pending } = this;
    this.pending = undefined;
    pending?.resolve();
  }

  /** A miss that follows on what is here is left to the service thread, which reads ahead. */
  private isPlainMiss(table: PageTable, page: number, range: Range): boolean {
    if (table.has(page, PageFlag.held | PageFlag.coming) || table.twins[page] !== 0 || table.isUnclaimed(page))
      return false;
    const followsOn = range.from > 0 && !table.isAll({ from: range.from - 1, to: range.from }, Block.present, 0);
    return !followsOn && table.isAll(range, Block.present | Block.stale, 0) && this.hasRoom(table);
  }

  private hasRoom({ shape }: PageTable): boolean {
    return this.region[NodeWord.cacheRoom] >= shape.pageSize;
  }

  private install(table: PageTable, part: Part, bytes: Uint8Array): void {
    const { region } = this;
    const { memory, index } = this.client.thread;
    const page = table.pageAt(part.from);
    table.setFlag(page, PageFlag.coming, false);
    if (!this.isStillGood(table, part)) return;
    table.learn(page, part);
    if (part.version < 0 || !this.hasRoom(table) || !this.log.add(Deed.fetched, table.id, part)) return;
    if (bytes.length > 0) table.install(part, bytes, undefined);
    table.memory.countTraffic('bytesFetched', bytes.length, memory.counters(index));
    table.change(part, Block.watched, part.mayKeep ? Block.present : Block.present | Block.watched);
    table.noteSeen(part, part.version);
    table.grantAccess(part);
    region[NodeWord.cacheRoom] -= table.shape.pageSize;
    if (!part.mayKeep) region[NodeWord.mayAcquire] = 0;
  }
}
