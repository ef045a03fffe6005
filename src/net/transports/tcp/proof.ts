import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { Envelope, MAX_PACKET_BYTES } from '../envelopes.ts';
import type { Link } from '../link.ts';

const NONCE_BYTES = 32;
const PROOF_BYTES = 32;
const DENIED = new Uint8Array(0);

/** Trying again cannot help: the two ends hold different secrets. */
export class SecretMismatchError extends Error {
  constructor() {
    super('the two nodes hold different secrets. Set UNTIED_TOKEN to the same value on every node');
  }
}

/** The accepting end. It proves itself only to a peer that has done so, and so gives a stranger nothing to guess from. */
export async function demandProof(link: Link, secret: string): Promise<void> {
  link.maxLength = NONCE_BYTES + PROOF_BYTES;
  const challenge = randomBytes(NONCE_BYTES);
  link.sendNow(Envelope.packet, challenge);
  const answer = await link.next();
  const nonce = answer.subarray(0, NONCE_BYTES);
  if (!isSame(answer.subarray(NONCE_BYTES), keyedHash(secret, 'dialer', challenge, nonce))) {
    link.sendNow(Envelope.packet, DENIED);
    throw new SecretMismatchError();
  }
  link.maxLength = MAX_PACKET_BYTES;
  link.sendNow(Envelope.packet, keyedHash(secret, 'acceptor', challenge, nonce));
}

/** The dialing end. */
export async function giveProof(link: Link, secret: string): Promise<void> {
  link.maxLength = NONCE_BYTES;
  const challenge = await link.next();
  const nonce = randomBytes(NONCE_BYTES);
  link.sendNow(Envelope.packet, nonce, keyedHash(secret, 'dialer', challenge, nonce));
  if (!isSame(await link.next(), keyedHash(secret, 'acceptor', challenge, nonce))) throw new SecretMismatchError();
  link.maxLength = MAX_PACKET_BYTES;
}

/** The purpose keeps a value made for one use from being replayed in another. */
export function keyedHash(secret: string, purpose: string, ...inputs: Uint8Array[]): Buffer {
  const hmac = createHmac('sha256', secret).update(`untied ${purpose}\0`);
  for (const input of inputs) hmac.update(input);
  return hmac.digest();
}

function isSame(given: Uint8Array, expected: Uint8Array): boolean {
  return given.length === expected.length && timingSafeEqual(given, expected);
}
