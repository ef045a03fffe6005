import { constants } from 'node:crypto';
import type { Socket } from 'node:net';
import { connect, createSecureContext, type SecureContextOptions, TLSSocket, type TLSSocketOptions } from 'node:tls';
import { keyedHash } from './proof.ts';

/** Node's pre-shared keys are tied to SHA-256, which rules out the AES-256 suite. */
const PROTOCOL: SecureContextOptions = {
  minVersion: 'TLSv1.3',
  ciphers: 'TLS_AES_128_GCM_SHA256',
  secureOptions: constants.SSL_OP_NO_TICKET,
  // No certificate is ever trusted, so Node need not load its own.
  ca: [],
};

export interface Encryption {
  accept(socket: Socket): Socket;
  dial(host: string, port: number): Socket;
}

/** TLS whose only credential is a key derived from the secret. */
export function encryptionWith(secret: string): Encryption {
  const psk = keyedHash(secret, 'tls key');
  const secureContext = createSecureContext(PROTOCOL);
  const serverOptions = { isServer: true, secureContext, pskCallback: () => psk } as TLSSocketOptions;
  return {
    accept: (socket) => new TLSSocket(socket, serverOptions),
    dial: (host, port) =>
      connect({
        host,
        port,
        secureContext,
        pskCallback: () => ({ psk, identity: 'untied' }),
        rejectUnauthorized: true,
        // Only a server that passed over the key gets this far.
        checkServerIdentity: () => new Error('it showed a certificate in place of the key'),
      }),
  };
}
