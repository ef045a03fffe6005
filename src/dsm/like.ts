import { Flag } from './array-memory.ts';
import type { ArrayReference } from './array-reference.ts';
import { type Layout, singleNodeLayout } from './layout.ts';
import { unitsFor } from './shape.ts';

/** A layout that puts each page where the element lies that is as far through the model as the page's first. */
export function layoutLike(model: ArrayReference, bytes: number, pageSize: number): Layout {
  const { memory } = model;
  const { shape, elementSize } = memory;
  const pages = unitsFor(bytes, pageSize);
  if (model.length === 0 || bytes === 0) return singleNodeLayout(pages, memory.shareAt(0).node);
  // Page `p` matches the model's page `floor(start + p * step)`.
  const start = (model.offset * elementSize) / shape.pageSize;
  const step = (((model.length * elementSize) / bytes) * pageSize) / shape.pageSize;
  const { layout } = shape;
  if (layout.kind === 'cycle' && !memory.has(Flag.placed)) {
    return { ...layout, start: layout.start + start * layout.step, step: step * layout.step };
  }
  const ends: number[] = [];
  const homes: number[] = [];
  for (let page = 0; page < pages; ) {
    const share = memory.shareAt(Math.min(memory.pages - 1, Math.floor(start + page * step)));
    page = Math.min(pages, Math.max(page + 1, Math.ceil((share.end - start) / step)));
    ends.push(page);
    homes.push(share.node);
  }
  return { kind: 'runs', ends, homes, firstTouch: false };
}
