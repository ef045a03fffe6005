import { readFileSync, writeFileSync } from 'node:fs';

export interface Table {
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export type Bound = { readonly atLeast: number } | { readonly atMost: number };

/** What the sections of one run have measured. */
export class Report {
  readonly notes = new Set<string>();
  readonly tables: Table[] = [];
  /** For the chart: for each workload, how many times faster than plain JavaScript each contender is. */
  readonly speedUps = new Map<string, Map<string, number>>();
  private readonly targets: string[][] = [];

  /** Records a figure beside its target, and says whether that is met. */
  target(what: string, value: number, unit: string, bound?: Bound): void {
    const measured = `${figure(value)}${unit}`;
    if (bound === undefined) {
      this.targets.push([what, measured, '', '']);
      return;
    }
    const isMet = 'atLeast' in bound ? value >= bound.atLeast : value <= bound.atMost;
    const wanted = 'atLeast' in bound ? `at least ${bound.atLeast}${unit}` : `at most ${bound.atMost}${unit}`;
    this.targets.push([what, measured, wanted, isMet ? 'yes' : '**no**']);
  }

  toMarkdown(): string {
    const targets = {
      title: 'Against the targets',
      header: ['Figure', 'Measured', 'Target', 'Met'],
      rows: this.targets,
    };
    const tables = [targets, ...this.tables].filter(({ rows }) => rows.length > 0);
    return [...tables.map(markdownOf), ...this.notes].join('\n\n');
  }
}

/** Three significant digits, but all those before the point. */
export function figure(value: number): string {
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString('en') : value.toPrecision(3);
}

export function counted(count: number): string {
  return count.toLocaleString('en');
}

function markdownOf({ title, header, rows }: Table): string {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  return `### ${title}\n\n${lines.join('\n')}`;
}

const START = '<!-- written by npm run bench -->';
const END = '<!-- end of what npm run bench writes -->';

export function replaceMeasuredPart(page: string, markdown: string): void {
  const text = readFileSync(page, 'utf8');
  const [start, end] = [text.indexOf(START), text.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`${page} needs the lines ${START} and ${END}.`);
  writeFileSync(page, `${text.slice(0, start)}${START}\n\n${markdown}\n\n${text.slice(end)}`);
}
