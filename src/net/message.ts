// A message has the same bytes in a mailbox and on the wire: a header, the encoded fields, padding, and the payload.
// A packet that a worker sends may have more padding, and then the feeds of its release.
import { type Address, FIRST_WORKER, MAIN, nodeOf, SERVICE, threadOf } from './address.ts';
import type { Payload } from './post.ts';

export const Role = {
  notice: 0,
  request: 1,
  answer: 2,
  refusal: 3,
  /** A broadcast on its way to the service thread of a node. */
  branch: 4,
  /** A broadcast on its way to one thread, which need not handle it. */
  leaf: 5,
} as const;
export type Role = (typeof Role)[keyof typeof Role];

export const FENCED = 1;
export const BACKGROUND = 2;
export const TO_WORKERS = 4;
export const TO_SERVICE = 8;
export const DIRECT = TO_WORKERS | TO_SERVICE;

export interface Header {
  readonly kind: number;
  readonly role: Role;
  readonly flags: number;
  readonly from: Address;
  readonly to: Address;
  /** Pairs a reply with its request. */
  readonly ticket: number;
}

export interface Message extends Header {
  readonly fields: Uint8Array;
  readonly payload: Uint8Array;
}

const KIND = 0;
const ROLE = 2;
const FLAGS = 3;
const FROM = 4;
const TO = 8;
const TICKET = 12;
const FIELDS_LENGTH = 16;
const PAYLOAD_LENGTH = 20;
/** Where there are direct wires, the packets from one node to another are numbered from 1. */
const SERIAL = 24;
const FEEDS_LENGTH = 28;
const HEADER_BYTES = 32;

export const NO_BYTES = new Uint8Array(0);
const NO_PARTS: readonly Uint8Array[] = [];

export function partsOf(payload: Payload | undefined): readonly Uint8Array[] {
  if (payload === undefined) return NO_PARTS;
  return payload instanceof Uint8Array ? [payload] : payload;
}

export function lengthOf(parts: readonly Uint8Array[]): number {
  let length = 0;
  for (const part of parts) length += part.length;
  return length;
}

/** The bytes before the payload: a multiple of 8, so the payload is as aligned as the message. */
export function headLength(fieldsLength: number): number {
  return HEADER_BYTES + padded(fieldsLength);
}

function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

export function writeHead(bytes: Uint8Array, at: number, header: Header, fields: Uint8Array, payloadLength: number) {
  writeWord(bytes, at + KIND, header.kind);
  bytes[at + ROLE] = header.role;
  bytes[at + FLAGS] = header.flags;
  writeWord(bytes, at + FROM, header.from);
  writeWord(bytes, at + TO, header.to);
  writeWord(bytes, at + TICKET, header.ticket);
  writeWord(bytes, at + FIELDS_LENGTH, fields.length);
  writeWord(bytes, at + PAYLOAD_LENGTH, payloadLength);
  writeWord(bytes, at + SERIAL, 0);
  writeWord(bytes, at + FEEDS_LENGTH, 0);
  if (fields.length > 0) bytes.set(fields, at + HEADER_BYTES);
  for (let pad = HEADER_BYTES + fields.length; pad % 8 !== 0; pad++) bytes[at + pad] = 0;
}

export function messageLength(bytes: Uint8Array, at: number): number {
  return headLength(readWord(bytes, at + FIELDS_LENGTH)) + readWord(bytes, at + PAYLOAD_LENGTH);
}

export function serialOf(packet: Uint8Array): number {
  return readWord(packet, SERIAL);
}

export function setSerial(bytes: Uint8Array, at: number, serial: number): void {
  writeWord(bytes, at + SERIAL, serial);
}

/** Gives the length of the packet. */
export function attachFeeds(bytes: Uint8Array, at: number, feeds: Uint8Array): number {
  const start = padded(messageLength(bytes, at));
  writeWord(bytes, at + FEEDS_LENGTH, feeds.length);
  bytes.set(feeds, at + start);
  return start + feeds.length;
}

export function feedsOf(packet: Uint8Array): Uint8Array {
  const length = readWord(packet, FEEDS_LENGTH);
  return viewOf(packet, packet.length - length, length);
}

export function readHeader(bytes: Uint8Array, at: number): Header {
  return {
    kind: bytes[at + KIND] | (bytes[at + KIND + 1] << 8),
    role: bytes[at + ROLE] as Role,
    flags: bytes[at + FLAGS],
    from: readWord(bytes, at + FROM),
    to: readWord(bytes, at + TO),
    ticket: readWord(bytes, at + TICKET),
  };
}

/** The fields and the payload are views of `bytes`. */
export function readMessage(bytes: Uint8Array, at: number): Message {
  const { kind, role, flags, from, to, ticket } = readHeader(bytes, at);
  const fieldsLength = readWord(bytes, at + FIELDS_LENGTH);
  const fields = viewOf(bytes, at + HEADER_BYTES, fieldsLength);
  const payload = viewOf(bytes, at + headLength(fieldsLength), readWord(bytes, at + PAYLOAD_LENGTH));
  return { kind, role, flags, from, to, ticket, fields, payload };
}

/** Says what is wrong with the shape of a packet from another node, if anything is. */
export function flawOf(packet: Uint8Array): string | undefined {
  if (packet.length < HEADER_BYTES) return `its ${packet.length} bytes are too few for a header`;
  const feeds = readWord(packet, FEEDS_LENGTH);
  const stated = feeds === 0 ? messageLength(packet, 0) : padded(messageLength(packet, 0)) + feeds;
  if (stated !== packet.length) return `it has ${packet.length} bytes, but its header states ${stated}`;
  if (packet[ROLE] > Role.branch) return `it has the unknown role ${packet[ROLE]}`;
  if (packet[FLAGS] > (FENCED | BACKGROUND | DIRECT)) return `it has the unknown flags ${packet[FLAGS]}`;
  return undefined;
}

export function isWellAddressed(
  link: number,
  { role, from, to }: Header,
  { node, nodes }: { readonly node: number; readonly nodes: number },
  workers: number,
): boolean {
  const thread = threadOf(to);
  if (nodeOf(to) !== node || thread >= FIRST_WORKER + workers) return false;
  if (role === Role.branch) return thread === SERVICE && nodeOf(from) < nodes;
  return nodeOf(from) === link && (thread !== MAIN || node === 0);
}

function viewOf(bytes: Uint8Array, at: number, length: number): Uint8Array {
  return length === 0 ? NO_BYTES : bytes.subarray(at, at + length);
}

function writeWord(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
}

function readWord(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}
