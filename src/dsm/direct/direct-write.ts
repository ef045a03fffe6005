import type { Pointer } from '../../shared/heap.ts';
import { type ArrayMemory, Flag } from '../array-memory.ts';
import type { Client } from '../client.ts';
import { PageFlag, type PageTable } from '../page-table.ts';
import { Use } from '../pins.ts';
import { NodeWord } from '../region.ts';
import { Deed, WorkerLog } from './worker-log.ts';

/** A worker's own opening of a `write` view on other nodes' pages. It needs no bytes, so only the bookkeeping is put off. */
export class DirectWrite {
  private readonly client: Client;
  private readonly region: Int32Array;
  private readonly log: WorkerLog;

  constructor(client: Client) {
    this.client = client;
    this.region = client.thread.memory.region('dsm');
    this.log = new WorkerLog(client.thread.memory);
  }

  /** Pins the range and gives the slot, or gives 0 if only the service thread can open it. */
  enter(memory: ArrayMemory, from: number, to: number): Pointer {
    const { post } = this.client.thread;
    if (!memory.backing.fits || !post.takeTurn()) return 0;
    try {
      return memory.has(Flag.freed) ? 0 : this.overwrite(this.client.tableOf(memory), from, to);
    } finally {
      post.endTurn();
    }
  }

  /** A fetch that is under way would undo the writes, and a page that is fed to its owner needs a twin. */
  isPlain(table: PageTable, page: number): boolean {
    return !table.has(page, PageFlag.busy | PageFlag.coming) && table.feedsLeft[page] === 0;
  }

  private overwrite(table: PageTable, from: number, to: number): Pointer {
    const { region } = this;
    const { pins } = this.client;
    const pages = table.pagesIn({ from, to });
    const copies = pages.filter((page) => !table.owns(page));
    const needed = copies.filter((page) => !table.has(page, PageFlag.held)).length * table.shape.pageSize;
    if (needed > region[NodeWord.cacheRoom] || pages.some((page) => table.isUnclaimed(page))) return 0;
    if (!copies.every((page) => this.isPlain(table, page))) return 0;
    const slot = pins.reserve(table.id, from, to);
    if (!this.log.add(Deed.overwritten, table.id, { from, to })) {
      pins.vacate(slot);
      return 0;
    }
    pins.pin(slot, Use.writing);
    for (const page of copies) table.setFlag(page, PageFlag.held, true);
    region[NodeWord.cacheRoom] -= needed;
    return slot;
  }
}
