// What a helper leaves in its seat: the results of its chunks, or the cell of the fiber that it has become.
import type { Heap, Pointer } from '../../shared/heap.ts';
import { wordAt } from '../../shared/layout.ts';

/** The roster links a member's reports through this word. */
const EARLIER = 0;
const RESULTS = 1;
const CELL = 2;
const REPORT_BYTES = 12;

/** One of the two pointers is 0. */
export interface Report {
  readonly results: Pointer;
  readonly cell: Pointer;
}

export function writeReport(heap: Heap, { results, cell }: Report): Pointer {
  const report = heap.allocate(REPORT_BYTES);
  heap.words[wordAt(report) + RESULTS] = results;
  heap.words[wordAt(report) + CELL] = cell;
  return report;
}

/** Frees a report and those before it, and adds what they said to the list. */
export function takeReports(heap: Heap, last: Pointer, reports: Report[]): void {
  const { words } = heap;
  for (let report = last; report !== 0; ) {
    const earlier = words[wordAt(report) + EARLIER];
    reports.push({ results: words[wordAt(report) + RESULTS], cell: words[wordAt(report) + CELL] });
    heap.free(report);
    report = earlier;
  }
}
