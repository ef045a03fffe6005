import type { Connection, ConnectOptions } from './connection.ts';
import type { Membership } from './detect.ts';

export { warnIfBound } from './binding.ts';
export type { ClusterTransport, Connection, ConnectOptions } from './connection.ts';
export type { ClusterFlags, Membership } from './detect.ts';
export { claimLaunch, detectLaunch, localEnvironment, localMembership, unsizedLaunch } from './detect.ts';
export { servicePacer } from './service-pacer.ts';

/**
 * Joins the job, on the service thread. Resolves once this node has a link to every other. The transports load only
 * now, so that a program on one node does not pay for them.
 */
export async function connect<Welcome>(
  membership: Membership,
  options: ConnectOptions<Welcome> = {},
): Promise<Connection<Welcome>> {
  const { node, coordinator } = membership;
  if (membership.transport === 'mpi') return (await import('./mpi-join.ts')).joinOverMpi(membership, options);
  if (coordinator === undefined) return (await import('./mpi-meeting.ts')).meetThroughMpi(membership, options);
  const joinOverTcp =
    node === 0 ? (await import('./tcp-coordinator.ts')).coordinate : (await import('./tcp-joiner.ts')).join;
  return joinOverTcp({ ...membership, coordinator }, options);
}
