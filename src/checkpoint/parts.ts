// What each worker does with its share of the arrays. It views a chunk at a time, so any cache has room.
import { join } from 'node:path';
import type { Steps } from '../base/op.ts';
import { primitives } from '../data/primitives.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import type { Elements } from '../dsm/types.ts';
import { FileReader, FileWriter, type Stored } from './files.ts';
import { host, type Shared } from './host.ts';
import { HEADER_BYTES, npyHeader } from './npy.ts';

export interface Piece {
  readonly node: number;
  readonly file: string;
  readonly elements: Shared;
  /** How many elements of the file come before. */
  readonly skipped: number;
}

export function* writeParts(folder: string, pieces: readonly Piece[]): Steps<Stored[]> {
  const written: Stored[] = [];
  for (const { file, elements } of pieces) {
    const writer = new FileWriter(folder, file);
    try {
      writer.write(npyHeader(elementTypeOf(elements), elements.length));
      yield* inChunks(elements, 'read', (view) => writer.write(view));
      written.push(writer.finish());
    } finally {
      writer.close();
    }
  }
  return written;
}

/** Gives the sum of each piece. That of a file's first piece takes in the header. */
export function* readPieces(folder: string, pieces: readonly Piece[]): Steps<number[]> {
  const sums: number[] = [];
  for (const { file, elements, skipped } of pieces) {
    const position = skipped === 0 ? 0 : HEADER_BYTES + skipped * elementTypeOf(elements).BYTES_PER_ELEMENT;
    const reader = new FileReader(join(folder, file), position);
    try {
      host.expectFilling?.(elements);
      if (skipped === 0) reader.fill(new Uint8Array(HEADER_BYTES));
      yield* inChunks(elements, 'write', (view) => reader.fill(view));
      sums.push(reader.crc32);
    } finally {
      reader.close();
    }
  }
  return sums;
}

function* inChunks(array: Shared, mode: 'read' | 'write', use: (view: Elements) => void): Steps<void> {
  const chunk = primitives.chunkOf(elementTypeOf(array).BYTES_PER_ELEMENT);
  for (let start = 0; start < array.length; start += chunk) {
    const view = (yield* array[mode](start, Math.min(start + chunk, array.length))) as Elements;
    use(view);
    array.close(view);
  }
}
