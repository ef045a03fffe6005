import type { Connection, ConnectOptions } from './connection.ts';
import { localMembership, type Membership, type TcpMembership } from './detect.ts';
import { joinOverMpi } from './mpi-join.ts';
import { coordinate } from './tcp-coordinator.ts';
import { join } from './tcp-joiner.ts';

type Meeting = Pick<TcpMembership, 'coordinator' | 'secret'>;

/** TCP for ranks that mpirun started on one machine. MPI only tells them node 0's port and a random secret. */
export async function meetThroughMpi<Welcome>(
  membership: Membership,
  options: ConnectOptions<Welcome>,
): Promise<Connection<Welcome>> {
  const announce = async (welcome?: Meeting): Promise<Meeting> => {
    const connection = await joinOverMpi(membership, { welcome, signal: options.signal });
    await connection.transport.close();
    return connection.welcome;
  };
  if (membership.node !== 0) return join({ ...membership, ...(await announce()) }, options);

  const { coordinator, secret } = localMembership(membership.nodes);
  const failure = new AbortController();
  options.signal?.addEventListener('abort', () => failure.abort(options.signal?.reason), { once: true });
  const onListening = (port: number): void => {
    announce({ coordinator: { ...coordinator, port }, secret }).catch((error) => failure.abort(error));
  };
  return coordinate({ ...membership, coordinator, secret }, { ...options, onListening, signal: failure.signal });
}
