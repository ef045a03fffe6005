import { joined } from '../../../base/bytes.ts';
import { drive } from '../../../base/drive.ts';
import { Future } from '../../../base/future.ts';
import type { Steps } from '../../../base/op.ts';
import { nodeOf, serviceOf } from '../../../net/address.ts';
import { lengthOf } from '../../../net/message.ts';
import type { Kind, Reply } from '../../../net/post.ts';
import { all, Underway } from '../../futures.ts';
import type { Answers, Grant } from '../../messages.ts';
import {
  type Answer,
  bytesOf,
  type Outcome,
  packAnswers,
  packQueries,
  type Query,
  type ReceivedQuery,
  unpackAnswers,
  unpackQueries,
  Verdict,
} from '../../queries.ts';
import type { Directory } from './directory.ts';
import type { Host } from './host.ts';
import type { Segment } from './segment.ts';

/** Larger transfers go as several requests at once, so that sending one overlaps storing another. */
const REQUEST_BYTES = 4 * 2 ** 20;

/** The node that answered, and its debts. */
export interface Source {
  readonly from: number;
  readonly debts?: readonly number[];
}

/** One kind of exchange between a node and the owners of pages. */
export interface Exchange {
  readonly kind: Kind<number[], Answers>;
  /** At the owner, for the pages that it owns. */
  serve(segment: Segment, queries: readonly ReceivedQuery[], asker: number): Outcome[];
  /** The answer must not leave before the notices that are on their way have arrived. */
  readonly awaitsNotices: boolean;
  /** Its bytes may come from another node that asked the same. */
  readonly mayBeRelayed?: boolean;
  /** At the asker. The bytes of the answer are valid only during the call. */
  take(segment: Segment, query: Query, answer: Answer, source: Source): void;
}

/** What stands on the router to have readers pass the bytes of an answer on to each other. */
export interface Relaying {
  /** At the owner of all the pages, which has served the queries. With a source, the answer goes without its bytes. */
  grant(segment: Segment, queries: readonly ReceivedQuery[], bytes: number, node: number): Grant | undefined;
  /** At the reader, as soon as the answer comes. Gives the bytes, or undefined if the source no longer has them. */
  accept(owner: number, grant: Grant, payload: Uint8Array): Future<Uint8Array | undefined>;
}

/** Gets queries to the owners of their pages, wherever those have moved. */
export class Router {
  readonly exchanges = new Underway();
  relaying: Relaying | undefined = undefined;
  /** Is told when an owner has freed an array that this node still has. */
  onFreed = (_id: number): void => {};
  private readonly host: Host;
  private readonly directory: Directory;

  constructor(host: Host, directory: Directory) {
    this.host = host;
    this.directory = directory;
  }

  /**
   * The pages must not be owned here, nor busy, and the queries must be in order. The pages are busy until their
   * answers have been taken. If the array is freed meanwhile, answers may be left out.
   */
  start(segment: Segment, exchange: Exchange, queries: readonly Query[]): Future<void>[] {
    const requests = [...byOwner(segment, queries).values()].flatMap((group) => inRequests(segment, group));
    return requests.map((request) => {
      const ticket = new Future<void>();
      const pages = request.map(({ from }) => segment.pageAt(from));
      for (const page of pages) segment.setBusy(page, ticket);
      this.exchanges.add(ticket);
      const asked = drive(this.ask(segment, exchange, request));
      this.host.inBackground(segment, asked);
      asked.subscribe(() => {
        for (const page of pages) segment.setBusy(page, undefined);
        ticket.settle(asked.state, asked.value);
      });
      return ticket;
    });
  }

  /** If a page is on its way here at that move, waits for it. Its sender waits for nothing but notices. */
  *arrivalOf(segment: Segment, page: number, moves: number): Steps<void> {
    while (segment.moves[page] < moves && !segment.isFreed) yield* segment.arrival.next();
  }

  listen(exchange: Exchange): void {
    this.host.thread.post.serve(exchange.kind, (numbers, from, payload) =>
      drive(this.answer(exchange, numbers, nodeOf(from), payload)),
    );
  }

  private *ask(segment: Segment, exchange: Exchange, queries: readonly Query[]): Steps<void> {
    const owner = segment.ownerOf(segment.pageAt(queries[0].from));
    const numbers = packQueries(segment.id, queries, (position) => segment.moves[segment.pageAt(position)]);
    const reply = yield* this.host.thread.post.request(serviceOf(owner), exchange.kind, numbers, bytesOf(queries));
    if (reply.answer === undefined) this.onFreed(segment.id);
    const grant = reply.answer?.grant;
    const payload =
      grant === undefined ? reply.payload : yield* (this.relaying as Relaying).accept(owner, grant, reply.payload);
    if (reply.answer === undefined || segment.isFreed) return;
    if (payload === undefined) return yield* this.askOwners(segment, exchange, queries);
    const source = { from: owner, debts: reply.answer.debts };
    const redirected: Query[] = [];
    unpackAnswers(reply.answer.answers, payload).forEach((answer, index) => {
      const query = queries[index];
      segment.learn(segment.pageAt(query.from), answer);
      if (answer.verdict & Verdict.elsewhere) redirected.push(query);
      else exchange.take(segment, query, answer, source);
    });
    segment.arrival.raise();
    if (redirected.length > 0 && !segment.isFreed) yield* this.askOwners(segment, exchange, redirected);
  }

  private askOwners(segment: Segment, exchange: Exchange, queries: readonly Query[]): Future<void> {
    return all([...byOwner(segment, queries).values()].map((group) => drive(this.ask(segment, exchange, group))));
  }

  private *answer(exchange: Exchange, numbers: number[], asker: number, payload: Uint8Array): Steps<Reply<Answers>> {
    const segment = this.host.segments.get(numbers[0]);
    if (segment === undefined) return { answer: undefined };
    let queries = unpackQueries(numbers, payload, segment.shape.pageSize);
    if (queries.some(({ page, moves }) => moves > segment.moves[page])) {
      queries = unpackQueries(numbers, new Uint8Array(payload), segment.shape.pageSize);
      for (const { page, moves } of queries) yield* this.arrivalOf(segment, page, moves);
      if (segment.isFreed) return { answer: undefined };
    }
    const isOwned = queries.map(({ page }) => segment.owns(page));
    const outcomes = exchange.serve(
      segment,
      queries.filter((_, index) => isOwned[index]),
      asker,
    );
    let served = 0;
    const answers = queries.map(({ page }, index): Answer => {
      const { verdict, bytes }: Outcome = isOwned[index] ? outcomes[served++] : { verdict: Verdict.elsewhere };
      return {
        verdict,
        bytes,
        owner: segment.ownerOf(page),
        moves: segment.moves[page],
        version: segment.versions[page],
      };
    });
    const debts = segment.debts.size === 0 ? undefined : [...segment.debts.keys()];
    if (exchange.awaitsNotices) yield* this.directory.noticesAnswered(asker);
    const parts = joined(bytesOf(answers));
    const mayRelay = exchange.mayBeRelayed && served === queries.length;
    const grant = mayRelay ? this.relaying?.grant(segment, queries, lengthOf(parts), asker) : undefined;
    return { answer: { answers: packAnswers(answers), debts, grant }, payload: grant?.source ? undefined : parts };
  }
}

function byOwner(segment: Segment, queries: readonly Query[]): Map<number, Query[]> {
  const groups = new Map<number, Query[]>();
  for (const query of queries) {
    const owner = segment.ownerOf(segment.pageAt(query.from));
    const group = groups.get(owner);
    if (group === undefined) groups.set(owner, [query]);
    else group.push(query);
  }
  return groups;
}

/** Never parts the queries of one page. */
function inRequests(segment: Segment, queries: readonly Query[]): Query[][] {
  const requests: Query[][] = [[]];
  let bytes = 0;
  let lastPage = -1;
  for (const query of queries) {
    const page = segment.pageAt(query.from);
    if (bytes >= REQUEST_BYTES && page !== lastPage) {
      requests.push([]);
      bytes = 0;
    }
    requests[requests.length - 1].push(query);
    bytes += query.bytes?.length ?? query.to - query.from;
    lastPage = page;
  }
  return requests;
}
