// Files that are summed as they are written and read. The calls block: workers make them, side by side.
import fs from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../modules/attempt.ts';
import { crcOf } from './crc.ts';

/** What the manifest says of a file. */
export interface Stored {
  readonly file: string;
  readonly bytes: number;
  readonly crc32: number;
}

/** Some systems cannot sync a folder, and need not. */
const NO_SYNC_OF_FOLDERS = ['EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM'];

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? '';
}

export function damaged(path: string, problem: string, cause?: unknown): Error {
  return new Error(
    `The checkpoint is damaged: ${path} ${problem}. Put back a whole copy, or remove its folder to start afresh.`,
    cause === undefined ? undefined : { cause },
  );
}

export function alteredError(path: string): Error {
  return damaged(path, 'was altered, since its checksum is wrong');
}

/** Node's own message lacks the path for a call on a descriptor. */
export function naming<T>(action: string, path: string, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    const error = new Error(`Cannot ${action} ${path}: ${(cause as Error).message}`, { cause });
    throw Object.assign(error, { code: codeOf(cause) });
  }
}

export function syncFolder(path: string): void {
  naming('sync', path, () => {
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(path, 'r');
      fs.fsyncSync(descriptor);
    } catch (error) {
      if (!NO_SYNC_OF_FOLDERS.includes(codeOf(error))) throw error;
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  });
}

/** Call `finish`, and in any case `close`. */
export class FileWriter {
  private readonly file: string;
  private readonly path: string;
  private descriptor: number | undefined;
  private bytes = 0;
  private crc32 = 0;

  constructor(folder: string, file: string) {
    this.file = file;
    this.path = join(folder, file);
    this.descriptor = naming('write', this.path, () => fs.openSync(this.path, 'wx'));
  }

  write(view: ArrayBufferView): void {
    this.crc32 = crcOf(bytesOf(view), this.crc32);
    this.bytes += view.byteLength;
    naming('write', this.path, () => {
      for (let done = 0; done < view.byteLength; ) {
        done += fs.writeSync(this.descriptor as number, view as Uint8Array, done, view.byteLength - done);
      }
    });
  }

  /** A network file system may report a full disk only now. */
  finish(): Stored {
    const { file, bytes, crc32 } = this;
    naming('write', this.path, () => {
      const descriptor = this.descriptor as number;
      fs.fsyncSync(descriptor);
      this.descriptor = undefined;
      fs.closeSync(descriptor);
    });
    return { file, bytes, crc32 };
  }

  close(): void {
    const { descriptor } = this;
    if (descriptor !== undefined) attempt(() => fs.closeSync(descriptor));
  }
}

export function writeWhole(folder: string, file: string, pieces: Iterable<ArrayBufferView>): Stored {
  const writer = new FileWriter(folder, file);
  try {
    for (const piece of pieces) writer.write(piece);
    return writer.finish();
  } finally {
    writer.close();
  }
}

export class FileReader {
  /** Of what has been read. */
  crc32 = 0;
  private readonly path: string;
  private readonly descriptor: number;
  private position: number;

  constructor(path: string, position: number) {
    this.path = path;
    this.position = position;
    this.descriptor = naming('read', path, () => fs.openSync(path, 'r'));
  }

  fill(view: ArrayBufferView): void {
    for (let done = 0; done < view.byteLength; ) {
      const read = (): number =>
        fs.readSync(this.descriptor, view as Uint8Array, done, view.byteLength - done, this.position);
      const count = naming('read', this.path, read);
      if (count === 0) throw damaged(this.path, 'is truncated');
      done += count;
      this.position += count;
    }
    this.crc32 = crcOf(bytesOf(view), this.crc32);
  }

  close(): void {
    attempt(() => fs.closeSync(this.descriptor));
  }
}

/** Fills the views, whose sizes must add up to that of the file. */
export function readWhole(folder: string, { file, crc32 }: Stored, views: readonly ArrayBufferView[]): void {
  const path = join(folder, file);
  const reader = new FileReader(path, 0);
  try {
    for (const view of views) reader.fill(view);
  } finally {
    reader.close();
  }
  if (reader.crc32 !== crc32) throw alteredError(path);
}

export function sizeOf(path: string): number {
  const stats = naming('read', path, () => fs.statSync(path, { throwIfNoEntry: false }));
  if (stats === undefined) throw damaged(path, 'is missing');
  if (!stats.isFile()) throw damaged(path, 'is not a file');
  return stats.size;
}

export function checkSize(folder: string, { file, bytes }: Stored): void {
  const path = join(folder, file);
  const size = sizeOf(path);
  if (size !== bytes) throw damaged(path, `${size < bytes ? 'is truncated: it ' : ''}has ${size} bytes, not ${bytes}`);
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
