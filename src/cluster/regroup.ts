// After a failure, the nodes that are left form a new cluster. The old links carry node 0's orders and show who else is
// lost meanwhile. "Going on" in ../runtime/README.md has the steps.
import type { Clock } from '../base/clock.ts';
import type { Lines } from '../net/transports/lines.ts';
import type { Membership } from './detect.ts';

export interface Place {
  readonly node: number;
  readonly nodes: number;
}

/** End the workers; join at this place, instead of any other; that join holds. */
export type Order = 'recall' | Place | 'go';

export interface Joined {
  readonly transport: { abort(cause: unknown): Promise<void> };
}

export type Join<Connection> = (place: Place, signal: AbortSignal) => Promise<Connection>;

/** Longer than a frozen node takes to be noticed, in milliseconds. */
const FOR_A_CULPRIT = 10_000;

/** For a job that a launcher started. MPI cannot go on without a rank. */
export function canRegroup({ transport, coordinator }: Membership): boolean {
  return transport === 'tcp' && coordinator !== undefined;
}

export function placed(membership: Membership, place: Place): Membership {
  return { ...membership, ...place, localNodes: Math.min(membership.localNodes, place.nodes) };
}

/** One attempt to join. */
class Joining<Connection extends Joined> {
  readonly place: Place;
  readonly joined: Promise<Connection>;
  private readonly controller = new AbortController();

  constructor(place: Place, join: Join<Connection>) {
    this.place = place;
    this.joined = join(place, this.controller.signal);
    this.joined.catch(() => {});
  }

  async drop(): Promise<void> {
    const reason = new Error('the nodes are forming another cluster');
    this.controller.abort(reason);
    const connection = await this.joined.catch(() => undefined);
    await connection?.transport.abort(reason);
  }
}

export function recall(lines: Lines<Order>): void {
  for (const node of lines.survivors) lines.tell(node, 'recall');
  lines.retire();
}

/** Node 0's side. It gives no connection if this node is left alone. Each attempt has fewer nodes than the last. */
export async function leadRegrouping<Connection extends Joined>(
  lines: Lines<Order>,
  join: Join<Connection>,
  clock: Clock,
): Promise<{ place: Place; connection?: Connection }> {
  for (;;) {
    const { survivors } = lines;
    const place = { node: 0, nodes: survivors.length + 1 };
    if (place.nodes === 1) return { place };
    const loss = new Promise<undefined>((resolve) =>
      lines.follow(() => lines.survivors.length < survivors.length && resolve(undefined)),
    );
    for (const [index, node] of survivors.entries()) lines.tell(node, { ...place, node: index + 1 });
    const attempt = new Joining(place, join);
    // The new links may show a loss before the old ones do.
    const outcome = attempt.joined.catch(
      (error) => new Promise<never>((_, reject) => clock.after(FOR_A_CULPRIT, () => reject(error))),
    );
    const connection = await Promise.race([loss, outcome]);
    if (connection !== undefined) {
      for (const node of survivors) lines.tell(node, 'go');
      return { place, connection };
    }
    await attempt.drop();
  }
}

/**
 * Any other node's side, for as long as the old links last. It gives undefined if the job ends in order, and rejects if
 * node 0 is lost. It joins only once `endWorkers` has resolved, so no worker of the old cluster is left in the new one.
 */
export function followOrders<Connection extends Joined>(
  lines: Lines<Order>,
  join: Join<Connection>,
  endWorkers: () => Promise<void>,
): Promise<{ place: Place; connection: Connection } | undefined> {
  let ready = Promise.resolve();
  let attempt: Joining<Connection> | undefined;
  return new Promise((resolve, reject) => {
    const obey = (order: Order): void => {
      if (order === 'recall') {
        lines.retire();
        ready = endWorkers();
        ready.catch(reject);
      } else if (order === 'go') {
        const { place, joined } = attempt as Joining<Connection>;
        lines.follow(() => {});
        joined.then((connection) => resolve({ place, connection }), reject);
      } else {
        void attempt?.drop();
        attempt = new Joining(order, (place, signal) => ready.then(() => join(place, signal)));
      }
    };
    lines.follow((news) => {
      if (news !== 'ended' && 'order' in news) return obey(news.order);
      if (news !== 'ended' && news.lost !== 0) return;
      void attempt?.drop();
      if (news === 'ended') resolve(undefined);
      else reject(news.cause);
    });
  });
}
