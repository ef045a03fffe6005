/** Says which node is the home of each page: its first owner, and where others look for it first. */
export type Layout = Runs | Cycle;

/** Run `i` holds the pages before `ends[i]` that no earlier run holds. */
export interface Runs {
  readonly kind: 'runs';
  readonly ends: readonly number[];
  readonly homes: readonly number[];
  /** A home gives a page up to the first node that uses it. */
  readonly firstTouch: boolean;
}

/** Page `p` belongs to turn `floor(start + p * step)`, and the nodes take the turns in order. */
export interface Cycle {
  readonly kind: 'cycle';
  readonly nodes: number;
  readonly start: number;
  readonly step: number;
}

export function blockLayout(pages: number, nodes: number, firstTouch: boolean): Runs {
  const homes = Array.from({ length: nodes }, (_, node) => node);
  return { kind: 'runs', ends: homes.map((node) => Math.ceil(((node + 1) * pages) / nodes)), homes, firstTouch };
}

export function singleNodeLayout(pages: number, node: number): Runs {
  return { kind: 'runs', ends: [pages], homes: [node], firstTouch: false };
}

export function isFirstTouch(layout: Layout): boolean {
  return layout.kind === 'runs' && layout.firstTouch;
}

export function homeOf(layout: Layout, page: number): number {
  if (layout.kind === 'runs') return layout.homes[runOf(layout, page)];
  return Math.floor(layout.start + page * layout.step) % layout.nodes;
}

/** A page after `page` such that all between have its home. */
export function endOfRun(layout: Layout, page: number): number {
  return layout.kind === 'runs' ? layout.ends[runOf(layout, page)] : page + 1;
}

/** How many pages are at home on one node. */
export function homePagesOf(layout: Layout, pages: number, node: number): number {
  if (layout.kind === 'cycle') return Math.ceil(pages / layout.nodes);
  const { ends, homes } = layout;
  return ends.reduce((count, end, run) => count + (homes[run] === node ? end - (ends[run - 1] ?? 0) : 0), 0);
}

function runOf({ ends }: Runs, page: number): number {
  let low = 0;
  let high = ends.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (page < ends[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}
