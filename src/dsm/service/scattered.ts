import { drive } from '../../base/drive.ts';
import type { Steps } from '../../base/op.ts';
import { serviceOf } from '../../net/address.ts';
import type { Reply } from '../../net/post.ts';
import { Flag } from '../array-memory.ts';
import {
  allSteps,
  type Batch,
  batchFrom,
  bytesOf,
  elementsIn,
  groupByPage,
  isAtomic,
  NO_STEPS,
  partOf,
  payloadOf,
  perform,
  type Selection,
  storeResults,
} from '../batch.ts';
import { all } from '../futures.ts';
import { isFirstTouch } from '../layout.ts';
import { CHANGE_AT_OWNER, type OwnerBatch, READ_AT_OWNER, type Redirections, SETTLE_DEBT } from '../messages.ts';
import { PageFlag } from '../page-table.ts';
import type { Elements } from '../types.ts';
import type { Host } from './core/host.ts';
import type { Router } from './core/router.ts';
import type { Segment } from './core/segment.ts';
import type { Mover } from './mover.ts';
import type { Opener } from './opener.ts';

interface Parts {
  readonly host: Host;
  readonly router: Router;
  readonly mover: Mover;
  readonly opener: Opener;
}

/** A batch under way. */
interface Job {
  readonly segment: Segment;
  readonly batch: Batch;
  readonly results: Elements;
}

/**
 * Steps on scattered elements, done on the master copy with one request to each owner. For atomics both the request and
 * its reply are fenced, so they order memory, and the asker's own copy of an element is dropped or refreshed like any other.
 */
export class Scattered {
  private readonly parts: Parts;

  constructor(parts: Parts) {
    const { post } = parts.host.thread;
    this.parts = parts;
    post.serve(SETTLE_DEBT, () => ({ answer: undefined }));
    for (const kind of [READ_AT_OWNER, CHANGE_AT_OWNER]) {
      post.serve(kind, (request, _from, payload) => drive(this.answer(request, payload)));
    }
  }

  *perform(segment: Segment, batch: Batch): Steps<Elements> {
    const job = jobOf(segment, batch);
    let steps = allSteps(batch.indices.length);
    if (isFirstTouch(segment.shape.layout)) yield* this.parts.mover.claim(segment, pagesOf(job, steps));
    if (!isAtomic(batch)) steps = yield* this.readWhereWritten(job, steps);
    while (steps.length > 0) {
      segment.checkAlive();
      const byOwner = groupByPage(segment.memory, batch, steps, (page) => segment.ownerOf(page));
      const visits = Array.from(byOwner, ([owner, group]) =>
        drive(owner === segment.node ? this.performIfOwned(job, group) : this.ask(owner, job, group)),
      );
      yield* all(visits);
      steps = Int32Array.from(visits.flatMap((visit) => [...visit.take()]));
    }
    return job.results;
  }

  /** Atomics on a page at its earlier owners came before those here, and no fence has stood for that edge yet. */
  *settleDebts(segment: Segment): Steps<void> {
    const { post } = this.parts.host.thread;
    const { debts } = segment;
    while (debts.size > 0) {
      const paying = [...debts];
      yield* all(paying.map(([node]) => post.request(serviceOf(node), SETTLE_DEBT, undefined)));
      for (const [node, mark] of paying) if (debts.get(node) === mark) debts.delete(node);
    }
    segment.memory.lower(Flag.indebted);
  }

  /** The owner may lack what this node wrote, so such pages are read through the cache. Gives the other steps. */
  private *readWhereWritten({ segment, batch, results }: Job, steps: Selection): Steps<Selection> {
    const mayBeWritten = (page: number) => segment.has(page, PageFlag.held) || segment.twins[page] !== 0;
    const groups = groupByPage(segment.memory, batch, steps, mayBeWritten);
    for (const step of groups.get(true) ?? NO_STEPS) {
      const element = { id: segment.id, index: batch.indices[step] };
      results[step] = (yield* this.parts.opener.touch(segment, element)) as number;
    }
    return groups.get(false) ?? NO_STEPS;
  }

  /** Gives the steps that are still to do. */
  private *ask(owner: number, job: Job, steps: Selection): Steps<Selection> {
    const { host, router } = this.parts;
    const { segment, batch, results } = job;
    const moves = pagesOf(job, steps).flatMap((page) => (segment.moves[page] > 0 ? [page, segment.moves[page]] : []));
    const { answer, payload } = yield* host.thread.post.request(
      serviceOf(owner),
      isAtomic(batch) ? CHANGE_AT_OWNER : READ_AT_OWNER,
      { id: segment.id, count: steps.length, swap: batch.swap, moves },
      payloadOf(partOf(batch, steps, segment.memory.type)),
    );
    if (answer === undefined) {
      router.onFreed(segment.id);
      return steps;
    }
    const olds = elementsIn(payload, segment.memory.type);
    storeResults(results, steps, olds);
    if (answer.length === 0) return NO_STEPS;
    for (const [page, heard] of answer) {
      if (heard.owner === segment.node) yield* router.arrivalOf(segment, page, heard.moves);
      else segment.learn(page, heard);
    }
    const gone = new Set(answer.map(([page]) => page));
    return groupByPage(segment.memory, batch, steps, (page) => gone.has(page)).get(true) ?? NO_STEPS;
  }

  private *answer(request: OwnerBatch, payload: Uint8Array): Steps<Reply<Redirections | undefined>> {
    const { host, router } = this.parts;
    const segment = host.segments.get(request.id);
    if (segment === undefined) return { answer: undefined };
    const job = jobOf(segment, batchFrom(request, payload, segment.memory.type));
    const { moves } = request;
    for (let at = 0; at < moves.length; at += 2) yield* router.arrivalOf(segment, moves[at], moves[at + 1]);
    const left = yield* this.performIfOwned(job, allSteps(request.count));
    if (segment.isFreed) return { answer: undefined };
    return {
      answer: pagesOf(job, left).map((page) => [page, segment.whereabouts(page)]),
      payload: bytesOf(job.results),
    };
  }

  /** Gives the steps whose pages are not here. */
  private *performIfOwned({ segment, batch, results }: Job, steps: Selection): Steps<Selection> {
    const writes = isAtomic(batch);
    if (writes) yield* this.settleDebts(segment);
    const groups = groupByPage(segment.memory, batch, steps, (page) => {
      const isOwned = !segment.isFreed && segment.owns(page);
      if (isOwned && writes) this.markDirty(segment, page);
      return isOwned;
    });
    perform(segment.memory, batch, groups.get(true) ?? NO_STEPS, results);
    return groups.get(false) ?? NO_STEPS;
  }

  /** This thread has the node's turn, so no release can come between the mark and the write. */
  private markDirty({ memory, shape }: Segment, page: number): void {
    if (memory.isMarked(page)) return;
    memory.markDirty(page * shape.pageSize, page * shape.pageSize + 1);
    this.parts.host.dirtyArrays.add(memory);
  }
}

function jobOf(segment: Segment, batch: Batch): Job {
  return { segment, batch, results: new segment.memory.type(batch.indices.length) };
}

/** In order. */
function pagesOf({ segment, batch }: Job, steps: Selection): number[] {
  const pages: number[] = [];
  groupByPage(segment.memory, batch, steps, (page) => void pages.push(page));
  return pages.sort((left, right) => left - right);
}
