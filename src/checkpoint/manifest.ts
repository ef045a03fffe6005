// docs/checkpoints.md describes the format. Every later release must read version 1 as it is here.
import fs from 'node:fs';
import { join } from 'node:path';
import type { StoredOptions } from '../dsm/shape.ts';
import { attempt } from '../modules/attempt.ts';
import { crcOf } from './crc.ts';
import { alteredError, checkSize, damaged, naming, type Stored, sizeOf, writeWhole } from './files.ts';

export const MANIFEST = 'manifest.json';
export const STATE = 'state.jsonl';
export const BINARY = 'state.bin';
/** The only files that are ever read or deleted. */
export const OWN_FILE = /^(manifest\.json|state\.(jsonl|bin)|array-\d+\.part-\d+\.npy)$/;

const FORMAT = 'untied-checkpoint';
const VERSION = 1;
/** Room for half a million files. */
const LARGEST_MANIFEST = 128 * 2 ** 20;

/** One .npy file, with the elements from `start` on. */
export interface Part extends Stored {
  readonly start: number;
  readonly length: number;
}

export interface StoredArray {
  readonly type: string;
  readonly length: number;
  readonly options?: StoredOptions;
  readonly parts: readonly Part[];
}

export interface Contents {
  readonly state: Stored;
  readonly binary: Stored;
  readonly arrays: readonly StoredArray[];
}

export function partName(array: number, part: number): string {
  return `array-${array}.part-${part}.npy`;
}

export function writeManifest(folder: string, contents: Contents): void {
  const body = { format: FORMAT, version: VERSION, written: new Date().toISOString(), ...contents };
  const text = Buffer.from(`${JSON.stringify({ ...body, crc32: crcOf(JSON.stringify(body)) }, null, 2)}\n`);
  if (text.length > LARGEST_MANIFEST)
    throw new RangeError(`The state has too many shared arrays for a checkpoint: ${contents.arrays.length}.`);
  writeWhole(folder, MANIFEST, [text]);
}

/** Also checks that each file is there and has its size, so that nothing is allocated for a checkpoint that is not whole. */
export function readManifest(folder: string): Contents {
  const path = join(folder, MANIFEST);
  const { crc32, ...body } = parse(path);
  if (body.format !== FORMAT || !Number.isInteger(body.version) || (body.version as number) < 1)
    throw damaged(path, 'is not the manifest of a checkpoint');
  if (body.version !== VERSION) {
    throw new Error(
      `The checkpoint is of a newer format: ${path} has version ${body.version}, and this release of untied reads ` +
        `up to ${VERSION}. Upgrade untied.`,
    );
  }
  if (crc32 !== crcOf(JSON.stringify(body))) throw alteredError(path);
  const contents = body as unknown as Contents;
  for (const stored of [contents.state, contents.binary, ...contents.arrays.flatMap(({ parts }) => parts)]) {
    if (!OWN_FILE.test(stored.file)) throw damaged(path, `names the file ${JSON.stringify(stored.file)}`);
    checkSize(folder, stored);
  }
  return contents;
}

/** Whether the folder is itself a checkpoint, as one is that was copied under another name. Other tools write manifests too. */
export function isCheckpoint(folder: string, names: readonly string[]): boolean {
  if (names.includes(STATE) && names.includes(BINARY)) return true;
  return names.includes(MANIFEST) && attempt(() => parse(join(folder, MANIFEST)))?.format === FORMAT;
}

function parse(path: string): Record<string, unknown> {
  if (sizeOf(path) > LARGEST_MANIFEST) throw damaged(path, 'is too large for a manifest');
  // An editor may have added a byte-order mark, which this drops.
  const text = new TextDecoder().decode(naming('read', path, () => fs.readFileSync(path)));
  try {
    return { ...JSON.parse(text) };
  } catch (cause) {
    throw damaged(path, 'is truncated or altered, since it is not JSON', cause);
  }
}
