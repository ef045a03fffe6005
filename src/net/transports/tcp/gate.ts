import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { BufferSizes } from '../envelopes.ts';
import type { Link } from '../link.ts';
import { demandProof, giveProof, SecretMismatchError } from './proof.ts';
import { linkOfAccepted, linkReadingChunks, linkReadingInPlace, type SocketLink } from './socket-link.ts';
import type { Encryption } from './tls-psk.ts';

const HANDSHAKE_LIMIT_MS = 5000;
/** Beyond this many unfinished handshakes the oldest is dropped. A real node that is hit by this dials again. */
const MAX_STRANGERS = 256;
/** How TLS tells the dialing end that its key is wrong; which of these depends on the version of OpenSSL. */
const WRONG_KEY_ALERT = /ALERT_(DECRYPT_ERROR|ILLEGAL_PARAMETER)/;

/** What a connection must pass. Nothing but the proof is read from a peer until it has. */
export interface Guard {
  readonly secret: string;
  readonly encryption: Encryption | undefined;
  readonly sizes: BufferSizes;
}

export interface Gate {
  readonly port: number;
  /** Connections dropped so far for want of the secret. */
  readonly turnedAway: number;
  /** Stops listening, and drops those who have not finished their proof. */
  close(): void;
}

/** Listens, on every interface if there is no host, and admits the peers that prove the secret. */
export async function openGate(
  host: string | undefined,
  port: number,
  guard: Guard,
  admit: (peer: SocketLink) => void,
): Promise<Gate> {
  const { secret, encryption, sizes } = guard;
  const strangers = new Set<Link>();
  let turnedAway = 0;

  async function examine(socket: Socket): Promise<void> {
    const peer = encryption ? linkReadingChunks(encryption.accept(socket), sizes) : linkOfAccepted(socket, sizes);
    strangers.add(peer.link);
    if (strangers.size > MAX_STRANGERS) {
      const [oldest] = strangers;
      strangers.delete(oldest);
      oldest.end('too many handshakes are under way');
    }
    // A write that is pending when TLS rejects the key would keep the alert from going out.
    const proof = whenSecure(peer, encryption !== undefined).then(() => demandProof(peer.link, secret));
    const isProven = await shakeHands(peer.link, proof).then(
      () => true,
      () => false,
    );
    strangers.delete(peer.link);
    if (isProven) admit(peer);
    else turnedAway++;
  }

  const server = createServer({ pauseOnConnect: encryption === undefined }, examine);
  await once(server.listen({ host, port }), 'listening');
  // A failed accept, as when descriptors run out, concerns that one connection, whose owner tries again.
  server.on('error', () => {});
  return {
    port: (server.address() as AddressInfo).port,
    get turnedAway() {
      return turnedAway;
    },
    close() {
      server.close();
      for (const link of strangers) link.end('the port has closed');
    },
  };
}

/** One attempt to reach a gate and exchange proofs with it. */
export async function dial(host: string, port: number, guard: Guard, signal: AbortSignal): Promise<SocketLink> {
  const { secret, encryption, sizes } = guard;
  const peer = encryption
    ? linkReadingChunks(encryption.dial(host, port), sizes)
    : linkReadingInPlace((onread) => connect({ host, port, onread }), sizes);
  let socketError: NodeJS.ErrnoException | undefined;
  peer.socket.once('error', (error) => {
    socketError = error;
  });
  const giveUp = (): void => peer.link.end('it did not answer');
  signal.addEventListener('abort', giveUp);
  try {
    await shakeHands(peer.link, giveProof(peer.link, secret));
    return peer;
  } catch (error) {
    if (socketError === undefined) throw error;
    const code = socketError.code ?? socketError.message;
    throw WRONG_KEY_ALERT.test(code) ? new SecretMismatchError() : new Error(code);
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}

function whenSecure({ socket }: SocketLink, isEncrypted: boolean): Promise<void> {
  return new Promise((resolve) => (isEncrypted ? socket.once('secure', resolve).once('close', resolve) : resolve()));
}

async function shakeHands(link: Link, proof: Promise<void>): Promise<void> {
  const limit = setTimeout(() => link.end('it did not answer'), HANDSHAKE_LIMIT_MS);
  try {
    await proof;
  } catch (error) {
    link.end('the handshake failed');
    throw error;
  } finally {
    clearTimeout(limit);
  }
}
