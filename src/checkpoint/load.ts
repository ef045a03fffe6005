import { join } from 'node:path';
import type { Steps } from '../base/op.ts';
import { primitives } from '../data/primitives.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import { ELEMENT_TYPES, type ElementType } from '../dsm/shape.ts';
import { isAbortError } from '../scheduler/fibers/children.ts';
import { joinCrcs } from './crc.ts';
import { alteredError } from './files.ts';
import { findNewest, requireVisible, unseenError } from './folder.ts';
import { host, onEveryNode, type Shared } from './host.ts';
import { type Part, readManifest, type StoredArray } from './manifest.ts';
import { type Piece, readPieces } from './parts.ts';
import { runsOf, shareOut } from './shares.ts';
import { readState } from './state/rebuild.ts';

/** A job that writes may replace a checkpoint while another program reads it. */
const MOST_REPLACEMENTS = 3;

export function* load(given: string): Steps<unknown> {
  const { node: here } = host.topology();
  let { folder, path } = yield* host.at(0, findNewest, given);
  for (let replacements = 0; ; replacements++) {
    try {
      return yield* path === undefined ? requireNone(folder) : loadFrom(folder, path);
    } catch (error) {
      if (replacements === MOST_REPLACEMENTS || isAbortError(error)) throw error;
      const tried = path;
      ({ path } = here === 0 ? findNewest(folder) : yield* host.at(0, findNewest, folder));
      if (path === tried || path === undefined) throw error;
    }
  }
}

/** A node 0 that has lost sight of the folder must not start afresh. */
function* requireNone(folder: string): Steps<undefined> {
  const found = yield* onEveryNode((node) => host.at(node, findNewest, folder));
  const seeing = found.findIndex(({ path }) => path !== undefined);
  if (seeing >= 0) throw unseenError(0, folder, seeing);
}

function* loadFrom(folder: string, path: string): Steps<unknown> {
  yield* onEveryNode((node) => host.at(node, requireVisible, folder, path));
  const manifest = readManifest(path);
  const build = readState(path, manifest);
  const arrays: Shared[] = [];
  try {
    for (const stored of manifest.arrays) arrays.push(yield* allocLike(stored));
    // A class that is missing is found out before the long part.
    const state = build(arrays);
    yield* fill(path, manifest.arrays, arrays);
    return state;
  } catch (error) {
    for (const array of arrays) yield* freeQuietly(array);
    throw error;
  }
}

function* allocLike({ type, length, options }: StoredArray): Steps<Shared> {
  const stored = options?.layout;
  const layout = typeof stored === 'object' ? { node: stored.node % host.topology().nodes } : stored;
  const elementType = ELEMENT_TYPES.find(({ name }) => name === type) as ElementType;
  return yield* primitives.alloc(elementType, length, { ...options, layout });
}

function* freeQuietly(array: Shared): Steps<void> {
  try {
    yield* array.free();
  } catch {
    // It went with its runtime.
  }
}

function* fill(path: string, stored: readonly StoredArray[], arrays: readonly Shared[]): Steps<void> {
  const files = stored.flatMap(({ parts }, index) => cutAtOwners(parts, arrays[index]));
  const all = files.flatMap(({ pieces }) => pieces);
  const sums = (yield* shareOut(all, (node, share) => host.at(node, readPieces, path, share))).values();
  for (const { part, pieces } of files) {
    let sum = 0;
    for (const { elements } of pieces)
      sum = joinCrcs(sum, sums.next().value as number, elements.length * elementTypeOf(elements).BYTES_PER_ELEMENT);
    if (sum !== part.crc32) throw alteredError(join(path, part.file));
  }
}

function cutAtOwners(parts: readonly Part[], array: Shared): { part: Part; pieces: Piece[] }[] {
  const runs = runsOf(array);
  let next = 0;
  return parts.map((part) => {
    const pieces: Piece[] = [];
    const last = part.start + part.length;
    for (let start = part.start; start < last || pieces.length === 0; ) {
      const { node, end } = runs[next];
      const until = Math.min(end, last);
      pieces.push({ node, file: part.file, elements: array.subarray(start, until), skipped: start - part.start });
      if (until === end) next++;
      start = until;
    }
    return { part, pieces };
  });
}
