// The life of a node other than 0. It runs no program, so the main thread of its process is its service thread.
import { type Connection, connect, type Membership } from '../cluster/membership.ts';
import { canRegroup, followOrders, type Place, placed } from '../cluster/regroup.ts';
import type { Fail } from './failure.ts';
import { Term } from './term.ts';

export interface ServeOptions {
  readonly code?: Record<string, string>;
  /** Only for a node that the program started. */
  readonly lockFile?: string;
  /** Called before the peers are told, since under MPI that ends every process. */
  readonly onFailure: Fail;
}

/** Serves until node 0 ends the job. Says whether it ended in order. The workers still run: exit afterwards. */
export async function serve(first: Membership, { code, lockFile, onFailure }: ServeOptions): Promise<boolean> {
  const join = (place: Place, signal: AbortSignal) => connect<undefined>(placed(first, place), { code, signal });
  let current: Connection<undefined> | undefined;

  async function serveFrom(membership: Membership, connection: Connection<undefined>): Promise<void> {
    current = connection;
    const lines = lockFile === undefined && canRegroup(membership) ? connection.lines : undefined;
    const awaitsRecall = (): boolean => lines !== undefined && lines.survivors.length < membership.nodes - 1;
    const term = new Term(membership, connection, lockFile, awaitsRecall);
    const orders = lines && followOrders(lines, join, () => term.end());
    const next = await Promise.race([orders ?? connection.ended, term.failure]);
    const closing = connection.transport.close();
    return next ? serveFrom(placed(first, next.place), next.connection) : closing;
  }

  try {
    await serveFrom(first, await connect<undefined>(first, { code }));
    return true;
  } catch (error) {
    onFailure(error);
    await current?.transport.abort(error);
    return false;
  }
}
