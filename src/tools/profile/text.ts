import type { Profile } from './report.ts';

export function profileText(profile: Profile): string {
  const { work, span, parallelism, burdenedSpan, copiedSpan, mainWork, speedUps, tasks, notes } = profile;
  const overall = [
    ['Work', time(work)],
    ['  of the main program', time(mainWork)],
    ['Span', time(span)],
    ['  with steals', time(burdenedSpan)],
    ['  with copying', time(copiedSpan)],
    ['Parallelism', figure(parallelism)],
  ];
  const perTask = tasks.map((task) => [
    `${task.name} (${task.site})`,
    task.calls.toLocaleString('en'),
    ...[task.ownWork, task.work, task.span].map(time),
    figure(task.parallelism),
  ]);
  const ranges = speedUps.map(({ workers, least, most }) => [String(workers), figure(least), figure(most)]);
  return [
    table(overall),
    table([['Task', 'Calls', 'Own work', 'Work', 'Span', 'Parallelism'], ...perTask]),
    table([['Workers', 'Least speed-up', 'Most'], ...ranges]),
    ...notes.map((note) => `note: ${note}`),
  ].join('\n\n');
}

function figure(value: number): string {
  return value >= 999.5 ? Math.round(value).toLocaleString('en') : value.toPrecision(3);
}

function time(milliseconds: number): string {
  if (milliseconds >= 1000) return `${figure(milliseconds / 1000)} s`;
  return milliseconds >= 1 ? `${figure(milliseconds)} ms` : `${figure(milliseconds * 1000)} µs`;
}

function table(rows: readonly string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}
