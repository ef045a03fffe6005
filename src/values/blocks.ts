// Binary data travels after the value, once it is known which bytes are in use. A Buffer then brings only its own
// bytes and not its pool, while views that overlap still share memory when they arrive.
import { ownCopyOf, putBytes } from '../base/bytes.ts';
import { GarbledError } from './errors.ts';
import type { Reader } from './reader.ts';
import type { Writer } from './writer.ts';

/** Bytes that one object of the value needs. */
export interface Span {
  readonly buffer: ArrayBuffer;
  readonly start: number;
  readonly end: number;
}

/** Where a span's bytes are after decoding. */
export interface Extent {
  readonly buffer: ArrayBuffer;
  readonly start: number;
}

interface Block {
  readonly buffer: ArrayBuffer;
  readonly start: number;
  end: number;
  readonly members: number[];
}

export function writeBlocks(writer: Writer, spans: readonly Span[]): void {
  writer.count(spans.length);
  if (spans.length === 0) return;
  for (const { buffer, start, end, members } of mergeSpans(spans)) {
    writer.count(buffer.resizable ? buffer.maxByteLength + 1 : 0);
    writer.block(new Uint8Array(buffer, start, end - start));
    writer.count(members.length);
    for (const member of members) {
      writer.count(member);
      writer.count(spans[member].start - start);
    }
  }
}

function mergeSpans(spans: readonly Span[]): Block[] {
  const blocks: Block[] = [];
  const latest = new Map<ArrayBuffer, Block>();
  for (const member of [...spans.keys()].sort((a, b) => spans[a].start - spans[b].start)) {
    const { buffer, start, end } = spans[member];
    let block = latest.get(buffer);
    if (block === undefined || start > block.end) {
      block = { buffer, start, end, members: [] };
      blocks.push(block);
      latest.set(buffer, block);
    }
    block.end = Math.max(block.end, end);
    block.members.push(member);
  }
  return blocks;
}

/** Gives the place of each span. */
export function readBlocks(reader: Reader): Extent[] {
  const spans = reader.length();
  const places: Extent[] = new Array(spans);
  for (let placed = 0; placed < spans; ) {
    const growth = reader.count();
    const bytes = reader.block();
    const buffer = growth === 0 ? ownCopyOf(bytes).buffer : resizableCopyOf(bytes, growth - 1);
    for (let members = reader.length(); members > 0; members--, placed++) {
      const member = reader.count();
      if (member >= spans) throw new GarbledError('a block belongs to nothing');
      places[member] = { buffer, start: reader.count() };
    }
  }
  return places;
}

function resizableCopyOf(bytes: Uint8Array, maxByteLength: number): ArrayBuffer {
  const buffer = new ArrayBuffer(bytes.length, { maxByteLength });
  putBytes(bytes, new Uint8Array(buffer), 0);
  return buffer;
}
