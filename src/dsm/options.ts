import type { Settings } from '../thread/thread.ts';
import { ArrayReference } from './array-reference.ts';
import { shown, sizeText } from './errors.ts';
import { blockLayout, type Layout, singleNodeLayout } from './layout.ts';
import { layoutLike } from './like.ts';
import { cacheLimitOf, LEAST_PAGES_IN_CACHE, MOST_BLOCKS } from './limits.ts';
import type { Series } from './series.ts';
import {
  byteLengthOf,
  ELEMENT_TYPES,
  type ElementType,
  ownElementType,
  type Shape,
  type StoredOptions,
  UNDIVIDED,
  unitsFor,
} from './shape.ts';
import type { AllocOptions } from './types.ts';

const OPTIONS = ['pageSize', 'blockSize', 'layout', 'migrate'];
const LEAST_PAGE = 64;
const LEAST_BLOCK = 8;
const LARGEST_UNIT = 2 ** 30;
const USUAL_PAGES = { least: 4096, most: 65536 };
const USUAL_BLOCKS = { least: 512, most: 4096 };
/** A transfer costs a few microseconds for each page, as much as copying 16 KiB. */
const ROWS_PER_PAGE = 4;
const LEAST_PAGES_PER_NODE = 8;

/** Checks the arguments of `alloc` and fills in the defaults. The same arguments are wrong on one node as on many. */
export function shapeOf(
  type: unknown,
  length: number,
  given: AllocOptions,
  settings: Settings,
  series?: Series,
): Omit<Shape, 'id'> {
  const elements = { type: typeIndexOf(type), length };
  if (!Number.isSafeInteger(length) || length < 0) {
    throw new RangeError(`alloc needs a length that is a whole number from 0 up, but got ${shown(length)}.`);
  }
  checkOptions(given, settings.nodes);
  const options = (settings.nodes > 1 && series?.add(elements, given, settings)) || given;
  const name = `${ELEMENT_TYPES[elements.type].name}(${length})`;
  const bytes = byteLengthOf(elements);
  const sizes = sizesOf(bytes, options, settings);
  const layout = layoutOf(options.layout, bytes, sizes.pageSize, settings.nodes);
  if (settings.nodes > 1 && bytes / sizes.blockSize > MOST_BLOCKS) {
    throw new RangeError(
      `Cannot allocate the shared ${name}: it is ${sizeText(bytes)}, and the limit is ${MOST_BLOCKS} blocks of ` +
        `${sizeText(sizes.blockSize)}. Allocate less, or raise pageSize and blockSize.`,
    );
  }
  return { name, ...elements, ...sizes, layout, migrate: options.migrate ?? true, options: storedOf(given) };
}

function storedOf({ layout: given, pageSize, blockSize, migrate }: AllocOptions): StoredOptions | undefined {
  if ((given ?? pageSize ?? blockSize ?? migrate) === undefined) return undefined;
  const model = modelOf(given);
  const named = (
    typeof given === 'object' && 'node' in given ? { node: given.node } : given
  ) as StoredOptions['layout'];
  return { layout: model === undefined ? named : model.memory.shape.options?.layout, pageSize, blockSize, migrate };
}

function typeIndexOf(type: unknown): number {
  const index = ELEMENT_TYPES.indexOf(ownElementType(type) as ElementType);
  if (index >= 0) return index;
  const names = ELEMENT_TYPES.map(({ name }) => name).join(', ');
  throw new TypeError(`alloc needs one of ${names} as its first argument, but got ${shown(type)}.`);
}

function checkOptions(options: AllocOptions, nodes: number): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`The options of alloc must be an object, but got ${shown(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined)
    throw new TypeError(`alloc has no option ${shown(unknown)}. It has ${OPTIONS.join(', ')}.`);
  checkSize('pageSize', options.pageSize, LEAST_PAGE);
  checkSize('blockSize', options.blockSize, LEAST_BLOCK);
  if (options.migrate !== undefined && typeof options.migrate !== 'boolean') {
    throw new TypeError(`migrate must be true or false, but got ${shown(options.migrate)}.`);
  }
  checkLayout(options.layout, nodes);
}

function checkSize(name: string, size: number | undefined, least: number): void {
  if (size === undefined) return;
  if (Number.isInteger(size) && size >= least && size <= LARGEST_UNIT && (size & (size - 1)) === 0) return;
  throw new RangeError(
    `${name} must be a power of two from ${least} to ${LARGEST_UNIT} bytes, but got ${shown(size)}.`,
  );
}

function checkLayout(layout: AllocOptions['layout'], nodes: number): void {
  if (layout === undefined || layout === 'block' || layout === 'cyclic' || layout === 'first-touch') return;
  if (typeof layout === 'object' && layout !== null && Object.keys(layout).length === 1) {
    if ('like' in layout && layout.like instanceof ArrayReference) return void layout.like.connect();
    if ('node' in layout) {
      if (Number.isInteger(layout.node) && layout.node >= 0 && layout.node < nodes) return;
      throw new RangeError(`layout names node ${shown(layout.node)}, but the nodes are 0 to ${nodes - 1}.`);
    }
  }
  throw new TypeError(
    `layout must be 'block', 'cyclic', 'first-touch', { node } or { like: aSharedArray }, but got ${shown(layout)}.`,
  );
}

function sizesOf(bytes: number, options: AllocOptions, settings: Settings) {
  if (settings.nodes === 1) return { pageSize: UNDIVIDED, blockSize: UNDIVIDED, transferSize: UNDIVIDED };
  // If the array is a square of doubles, this is a row. Blocks of about that size keep halos small.
  const row = Math.sqrt(8 * bytes);
  const pageSize = options.pageSize ?? Math.max(usualPageSize(bytes, row, options, settings), options.blockSize ?? 0);
  const usualBlockSize = options.pageSize ?? powerOfTwoWithin(row / 2, USUAL_BLOCKS);
  const transferSize = options.blockSize ?? Math.min(pageSize, usualBlockSize, USUAL_PAGES.most);
  return { pageSize, blockSize: Math.min(pageSize, transferSize), transferSize };
}

function usualPageSize(bytes: number, row: number, { layout }: AllocOptions, settings: Settings): number {
  const model = modelOf(layout);
  // An array that lies on one node gains nothing from having pages for all, and each page lengthens a request.
  const owners = typeof layout === 'object' ? Math.min(2, settings.nodes) : settings.nodes;
  // Pages that hold the same share of the elements let the two arrays change owner at the same places.
  const wanted = model
    ? (model.memory.shape.pageSize * bytes) / Math.max(1, model.length * model.memory.elementSize)
    : Math.min(powerOfTwoWithin(ROWS_PER_PAGE * row, USUAL_PAGES), bytes / (LEAST_PAGES_PER_NODE * owners));
  const most = Math.min(LARGEST_UNIT, cacheLimitOf(settings) / LEAST_PAGES_IN_CACHE);
  return powerOfTwoWithin(Math.min(wanted, most), { least: LEAST_PAGE, most: LARGEST_UNIT });
}

function powerOfTwoWithin(value: number, { least, most }: { least: number; most: number }): number {
  return 2 ** Math.floor(Math.log2(Math.min(most, Math.max(least, value))));
}

function modelOf(layout: AllocOptions['layout']): ArrayReference | undefined {
  return typeof layout === 'object' && 'like' in layout ? (layout.like as ArrayReference) : undefined;
}

function layoutOf(layout: AllocOptions['layout'], bytes: number, pageSize: number, nodes: number): Layout {
  const pages = unitsFor(bytes, pageSize);
  if (nodes === 1) return singleNodeLayout(pages, 0);
  if (layout === 'cyclic') return { kind: 'cycle', nodes, start: 0, step: 1 };
  if (typeof layout !== 'object') return blockLayout(pages, nodes, layout === 'first-touch');
  if ('node' in layout) return singleNodeLayout(pages, layout.node);
  return layoutLike(layout.like as ArrayReference, bytes, pageSize);
}
