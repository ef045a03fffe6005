import { drive } from '../../base/drive.ts';
import type { Steps } from '../../base/op.ts';
import { serviceOf } from '../../net/address.ts';
import { exchangeIn, Flag } from '../array-memory.ts';
import { all } from '../futures.ts';
import { type ElementRequest, EXCHANGE, type PageRequest, SETTLE_DEBT, type Whereabouts } from '../messages.ts';
import type { Value } from '../shape.ts';
import type { Segment } from './segment.ts';
import type { Service } from './service.ts';

/**
 * `add` and `compareExchange`, which are done on the master copy. Both the request and its reply are fenced, so they
 * order memory, and the asker's own copy of the element is dropped or refreshed like any other.
 */
export class Atomic {
  private readonly service: Service;

  constructor(service: Service) {
    this.service = service;
    service.thread.post.serve(SETTLE_DEBT, () => ({ answer: undefined }));
    service.thread.post.serve(EXCHANGE, (request) => drive(this.answer(request)));
  }

  *perform(segment: Segment, request: ElementRequest): Steps<Value> {
    const page = segment.pageAt(request.index * segment.memory.elementSize);
    yield* this.service.mover.claim(segment, [page]);
    for (;;) {
      const answer = yield* this.service.router.askOwner(segment, page, EXCHANGE, request);
      const old = answer === undefined ? yield* this.ifOwned(segment, page, request) : answer.old;
      if (old !== undefined) return old;
    }
  }

  /** Atomics on a page at its earlier owners came before those here, and no fence has stood for that edge yet. */
  *settleDebts(segment: Segment): Steps<void> {
    const { service } = this;
    const { debts } = segment;
    while (debts.size > 0) {
      const paying = [...debts];
      yield* all(paying.map(([node]) => service.thread.post.request(serviceOf(node), SETTLE_DEBT, undefined)));
      for (const [node, mark] of paying) if (debts.get(node) === mark) debts.delete(node);
    }
    segment.memory.lower(Flag.indebted);
  }

  private *answer(request: PageRequest): Steps<{ answer: (Whereabouts & { old?: Value }) | undefined }> {
    const segment = this.service.segments.get(request.id);
    if (segment === undefined) return { answer: undefined };
    const page = segment.pageAt(request.index * segment.memory.elementSize);
    yield* this.service.router.arrivalOf(segment, page, request.moves);
    const old = segment.owns(page) ? yield* this.ifOwned(segment, page, request) : undefined;
    return { answer: segment.isFreed ? undefined : { ...segment.whereabouts(page), old } };
  }

  private *ifOwned(segment: Segment, page: number, request: ElementRequest): Steps<Value | undefined> {
    yield* this.settleDebts(segment);
    if (segment.isFreed || !segment.owns(page)) return undefined;
    const { index, value, expected } = request;
    return this.service.singleAccess.touch(segment, index, true, (element) =>
      exchangeIn(element, 0, value as Value, expected),
    );
  }
}
