import type { Steps } from '../../base/op.ts';
import type { Excerpt } from '../array-memory.ts';
import { Use } from '../pins.ts';
import type { Value } from '../shape.ts';
import type { Elements } from '../types.ts';
import type { Range } from './ranges.ts';
import type { Segment } from './segment.ts';
import type { Service } from './service.ts';

const MOST_EXCERPT_BYTES = 4096;

/** Gets and sets single elements for threads that have no access to them. It works on the pages, so it never stages. */
export class SingleAccess {
  private readonly service: Service;

  constructor(service: Service) {
    this.service = service;
  }

  /** Outside the mirror every `get` would come here, so it brings the neighbours too, unless they may be changing. */
  get(segment: Segment, index: number): Steps<Value | Excerpt> {
    return this.pinned(segment, index, false, () => {
      const { memory, store, shape } = segment;
      const isPlain =
        store.mirrors(segment.pageAt(index * memory.elementSize)) || this.service.stages.isWriting(segment);
      if (isPlain) return this.touch(segment, index, false, (element) => element[0]);
      const size = Math.min(shape.blockSize, MOST_EXCERPT_BYTES);
      const from = Math.floor((index * memory.elementSize) / size) * size;
      const { buffer } = store.bytes({ from, to: from + size }).slice();
      const elements = new memory.type(buffer, 0, size / memory.elementSize);
      return { first: from / memory.elementSize, elements, edition: memory.edition };
    });
  }

  set(segment: Segment, index: number, value: Value): Steps<undefined> {
    return this.pinned(segment, index, true, () => {
      this.touch(segment, index, true, (element) => {
        element[0] = value;
      });
      return undefined;
    });
  }

  /** Uses an element in its page, and keeps the staged views over it in step. */
  touch<T>(segment: Segment, index: number, isWrite: boolean, use: (element: Elements) => T): T {
    const { stages } = this.service;
    const range = rangeOfElement(segment, index);
    const { buffer, byteOffset } = segment.store.bytes(range);
    stages.push(segment, range);
    const result = use(new segment.memory.type(buffer, byteOffset, 1));
    if (isWrite) {
      segment.memory.markDirty(range.from, range.to);
      segment.memory.voidExcerpts();
      stages.pull(segment, range);
    }
    return result;
  }

  private *pinned<T>(segment: Segment, index: number, isWrite: boolean, use: () => T): Steps<T> {
    const { pins, mover, cache, opener } = this.service;
    const range = rangeOfElement(segment, index);
    const pages = segment.pagesIn(range);
    yield* mover.claim(segment, pages);
    const slot = pins.reserve(segment.id, range.from, range.to);
    try {
      for (;;) {
        segment.checkAlive();
        pins.pin(slot, Use.brief | (isWrite ? Use.writing : Use.reading));
        const wait = cache.admit(segment, pages, false);
        if (wait === undefined) break;
        pins.unpin(slot);
        yield* wait;
      }
      yield* opener.prepare(segment, range, pages, isWrite ? 'update' : 'read');
      return use();
    } finally {
      pins.unpin(slot);
      pins.vacate(slot);
    }
  }
}

function rangeOfElement({ memory }: Segment, index: number): Range {
  return { from: index * memory.elementSize, to: (index + 1) * memory.elementSize };
}
