// A letter is a message in a block of the node's heap, behind the link that a mailbox needs.
import { putBytes } from '../base/bytes.ts';
import type { Heap, Pointer } from '../shared/heap.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { type Header, headLength, lengthOf, messageLength, writeHead } from './message.ts';

const LINK_BYTES = 8;

export function contentsOf(letter: Pointer): number {
  return letter + LINK_BYTES;
}

export function writeLetter(heap: Heap, header: Header, fields: Uint8Array, parts: readonly Uint8Array[]): Pointer {
  const head = headLength(fields.length);
  const payloadLength = lengthOf(parts);
  const letter = heap.allocate(LINK_BYTES + head + payloadLength);
  writeHead(heap.bytes, contentsOf(letter), header, fields, payloadLength);
  let at = contentsOf(letter) + head;
  for (const part of parts) {
    putBytes(part, heap.bytes, at);
    at += part.length;
  }
  return letter;
}

/** Leaves the packet's feeds out. */
export function letterFromPacket(heap: Heap, packet: Uint8Array): Pointer {
  const length = messageLength(packet, 0);
  const letter = heap.allocate(LINK_BYTES + length);
  putBytes(length === packet.length ? packet : packet.subarray(0, length), heap.bytes, contentsOf(letter));
  return letter;
}

export function deliver(memory: NodeMemory, thread: number, letter: Pointer): void {
  memory.mailbox(thread).push(letter);
  memory.alert(thread);
}
