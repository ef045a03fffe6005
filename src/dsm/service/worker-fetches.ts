import type { Steps } from '../../base/op.ts';
import { nodeOf, serviceOf } from '../../net/address.ts';
import { readPart, writePart } from '../direct/part-format.ts';
import { Signal } from '../futures.ts';
import { FETCH_PART, PART, PART_HAS_COME } from '../messages.ts';
import { PageFlag } from '../page-table.ts';
import { NodeWord } from '../region.ts';
import type { Directory } from './core/directory.ts';
import type { Host } from './core/host.ts';
import type { Segment } from './core/segment.ts';

/** The service thread's side of the fetches that workers make by themselves. */
export class WorkerFetches {
  private readonly host: Host;
  private readonly directory: Directory;
  private readonly arrival = new Signal();

  constructor(host: Host, directory: Directory) {
    this.host = host;
    this.directory = directory;
    host.thread.post.on(FETCH_PART, (_fields, from, payload) => this.answer(nodeOf(from), payload));
    host.thread.post.on(PART_HAS_COME, () => this.arrival.raise());
  }

  /** So that misses on one block share a fetch. */
  *awaitComing(segment: Segment, pages: readonly number[]): Steps<void> {
    for (const page of pages) {
      while (segment.has(page, PageFlag.coming) && !segment.isFreed) {
        this.host.thread.memory.region('dsm')[NodeWord.awaitsParts] = 1;
        yield* this.arrival.next();
      }
    }
  }

  private answer(asker: number, request: Uint8Array): void {
    const { segments, thread } = this.host;
    const part = readPart(request);
    const segment = segments.get(part.id);
    let bytes: Uint8Array | undefined;
    if (segment !== undefined) {
      const page = segment.pageAt(part.from);
      part.owner = segment.ownerOf(page);
      part.moves = segment.moves[page];
      if (part.owner === segment.node) {
        const { from, to, doubtedAt, moves } = part;
        part.mayKeep = this.directory.noteFetch(segment, { page, from, to, doubtedAt, moves }, asker);
        part.version = segment.versions[page];
        if (part.version > 0) bytes = segment.bytesToSend(part);
      }
    }
    thread.post.send(
      serviceOf(asker),
      PART,
      undefined,
      bytes === undefined ? writePart(part) : [writePart(part), bytes],
    );
  }
}
