import { readFileSync, writeFileSync } from 'node:fs';
import type { Times } from './race.ts';

export interface Table {
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export interface Race {
  readonly title: string;
  /** The contender that the others are set against. */
  readonly baseline: string;
  readonly times: ReadonlyMap<string, Times>;
}

export interface Target {
  readonly what: string;
  readonly measured: string;
  /** Empty for a figure that is only recorded. */
  readonly wanted: string;
  readonly isMet: boolean;
  /** The table of its race shows it too. */
  readonly isOfRace: boolean;
}

export type Bound = { readonly atLeast: number } | { readonly atMost: number };

/** What the sections of one run have measured. */
export class Report {
  readonly notes = new Set<string>();
  readonly races: Race[] = [];
  readonly tables: Table[] = [];
  readonly targets: Target[] = [];
  /** For the chart: for each workload, how many times faster than plain JavaScript each contender is. */
  readonly speedUps = new Map<string, Map<string, number>>();

  /** Records a figure beside its target, and says whether that is met. */
  target(what: string, value: number, unit: string, bound?: Bound, isOfRace = false): void {
    const [wanted, isMet] =
      bound === undefined
        ? ['', true]
        : 'atLeast' in bound
          ? [`at least ${bound.atLeast}${unit}`, value >= bound.atLeast]
          : [`at most ${bound.atMost}${unit}`, value <= bound.atMost];
    this.targets.push({ what, measured: `${figure(value)}${unit}`, wanted, isMet, isOfRace });
  }

  toMarkdown(): string {
    const tables = [targetTable('Against the targets', this.targets), ...this.races.map(raceTable), ...this.tables];
    return markdownOf(tables, this.notes);
  }
}

export function targetTable(title: string, targets: readonly Target[]): Table {
  const rows = targets.map(({ what, measured, wanted, isMet }) => [
    what,
    measured,
    wanted,
    wanted && (isMet ? 'yes' : '**no**'),
  ]);
  return { title, header: ['Figure', 'Measured', 'Target', 'Met'], rows };
}

function raceTable({ title, baseline, times }: Race): Table {
  const base = times.get(baseline) as Times;
  const rows = Array.from(times, ([name, { warm, first, start }]) => [
    name,
    `${figure(warm)} (${figure(base.warm / warm)}x)`,
    `${figure(first)} (${figure(base.first / first)}x)`,
    start === undefined ? '' : figure(start),
  ]);
  return { title, header: ['Contender', 'Warm, ms', 'First run, ms', "Workers' start, ms"], rows };
}

/** Three significant digits, but all those before the point. */
export function figure(value: number): string {
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString('en') : value.toPrecision(3);
}

export function counted(count: number): string {
  return count.toLocaleString('en');
}

export function markdownOf(tables: readonly Table[], notes: Iterable<string>): string {
  const parts = tables
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, header, rows }) => {
      const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
      return `### ${title}\n\n${lines.join('\n')}`;
    });
  return [...parts, ...notes].join('\n\n');
}

const START = '<!-- written by npm run bench -->';
const END = '<!-- end of what npm run bench writes -->';

export function replaceMeasuredPart(page: string, markdown: string): void {
  const text = readFileSync(page, 'utf8');
  const [start, end] = [text.indexOf(START), text.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`${page} needs the lines ${START} and ${END}.`);
  writeFileSync(page, `${text.slice(0, start)}${START}\n\n${markdown}\n\n${text.slice(end)}`);
}
