import type { TurnListener } from '../../net/post.ts';
import { Deed, WorkerLog } from '../direct/worker-log.ts';
import type { Range } from '../ranges.ts';
import { ANY_NODE, NO_NODE, NodeWord } from '../region.ts';
import type { Announcer } from './announcer.ts';
import type { Cache } from './cache.ts';
import type { Copies } from './core/copies.ts';
import type { Directory } from './core/directory.ts';
import type { PageFences } from './core/fences.ts';
import type { Host } from './core/host.ts';
import type { Writer } from './core/writer.ts';
import type { Feeds } from './feeds.ts';

const LARGEST_WORD = 2 ** 31 - 1;

interface Parts {
  readonly host: Host;
  readonly copies: Copies;
  readonly directory: Directory;
  readonly writer: Writer;
  readonly fences: PageFences;
  readonly cache: Cache;
  readonly feeds: Feeds;
  readonly announcer: Announcer;
}

/** Between two turns of the service thread, workers may take theirs. This says what they may do, and learns what they did. */
export class Handover implements TurnListener {
  private readonly parts: Parts;
  private readonly region: Int32Array;
  private readonly log: WorkerLog;

  constructor(parts: Parts) {
    const { memory } = parts.host.thread;
    this.parts = parts;
    this.region = memory.region('dsm');
    this.log = new WorkerLog(memory);
  }

  beginTurn(): void {
    const { region } = this;
    this.log.replay(this.adopt);
    if (region[NodeWord.fedByWorker] !== 0) this.parts.directory.unconfirmed.add(region[NodeWord.fedByWorker] - 1);
    region[NodeWord.fedByWorker] = 0;
  }

  endTurn(): void {
    const { region } = this;
    const { host, fences, cache, feeds } = this.parts;
    region[NodeWord.releaseFor] = this.releaseFor();
    region[NodeWord.mayAcquire] = fences.isAcquired ? 1 : 0;
    region[NodeWord.keptPages] = host.kept.size;
    region[NodeWord.cacheRoom] = Math.max(0, Math.min(LARGEST_WORD, cache.room));
    region[NodeWord.confirmsAhead] = feeds.confirmsAhead;
  }

  /** Runs code that is written for a worker, within a turn of this thread. */
  asWorker(work: () => void): void {
    this.endTurn();
    work();
    this.beginTurn();
  }

  private releaseFor(): number {
    const { writer, directory, announcer } = this.parts;
    if (writer.unflushed.size > 0 || writer.patches.futures.size > 0 || !announcer.isDone) return NO_NODE;
    const awaited = directory.someAwaited();
    if (awaited.length === 0) return ANY_NODE;
    return awaited.length === 1 ? awaited[0] + 1 : NO_NODE;
  }

  private readonly adopt = (deed: Deed, id: number, range: Range): void => {
    const { host, copies, writer } = this.parts;
    const segment = host.segment(id);
    for (const page of segment.pagesIn(range)) {
      if (segment.owns(page)) continue;
      const copy = segment.copies.get(page) ?? copies.add(segment, page);
      // A fetch is only filed: to publish it would void the others that are under way.
      if (deed === Deed.fetched) segment.file(copy);
      else {
        writer.overwrite(copy, segment.partOf(page, range));
        segment.publish(page);
      }
    }
  };
}
