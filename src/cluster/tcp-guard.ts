import { isIP } from 'node:net';
import type { BufferSizes } from '../net/transports/envelopes.ts';
import { type Gate, type Guard, openGate } from '../net/transports/tcp/gate.ts';
import type { SocketLink } from '../net/transports/tcp/socket-link.ts';
import type { TcpMembership } from './detect.ts';
import { type Endpoint, formatEndpoint, isLoopback } from './endpoint.ts';

export async function guardFor({ coordinator, secret }: TcpMembership, sizes: BufferSizes): Promise<Guard> {
  if (isLoopback(coordinator.host)) return { secret, sizes, encryption: undefined };
  const { encryptionWith } = await import('../net/transports/tcp/tls-psk.ts');
  return { secret, sizes, encryption: encryptionWith(secret) };
}

/**
 * Listens on `own`, the address by which this node takes part. Where node 0 goes by a name, every interface is used
 * instead: a machine's own name often means loopback to itself, or nothing yet.
 */
export async function openOwnGate(
  { node, coordinator, listen }: TcpMembership,
  own: Endpoint,
  guard: Guard,
  admit: (peer: SocketLink) => void,
): Promise<Gate> {
  const goesByName = isIP(coordinator.host) === 0 && !isLoopback(coordinator.host);
  const host = listen ?? (goesByName ? undefined : own.host);
  try {
    return await openGate(host, own.port, guard, admit);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const advice =
      code === 'EADDRINUSE' || code === 'EACCES'
        ? 'Choose another port for --coordinator.'
        : 'Give --listen an address of this machine, or 0.0.0.0 for all of them.';
    const where = formatEndpoint({ host: host ?? '*', port: own.port });
    throw new Error(`node ${node} cannot listen on ${where} (${code}). ${advice}`, { cause });
  }
}
