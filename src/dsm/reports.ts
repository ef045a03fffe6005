import { type ArrayReport, PAGE_CLASSES } from './messages.ts';

const FIGURES = ['bytesFetched', 'bytesWrittenBack', ...PAGE_CLASSES] as const;

export function addReport(totals: Map<string, ArrayReport>, report: ArrayReport): void {
  const total = totals.get(report.name);
  if (total === undefined) totals.set(report.name, { ...report });
  else for (const figure of FIGURES) total[figure] += report[figure];
}
