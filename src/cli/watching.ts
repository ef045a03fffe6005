// What `check` and `profile` have in common.
import { sep } from 'node:path';
import type { Ending } from '../tools/serial/launch.ts';
import type { Flag, Invocation } from './command.ts';
import { wholeNumber } from './flag-values.ts';

const json: Flag<boolean> = { spellings: ['--json'], help: "Print JSON, and send the program's own output to stderr" };
const nodes: Flag<number> = {
  spellings: ['-n', '--nodes'],
  value: wholeNumber('N', 1),
  help: 'The nodes that topology() tells the program of (default 1)',
};
const workers: Flag<number> = {
  spellings: ['-w', '--workers'],
  value: wholeNumber('N', 1),
  help: 'The workers likewise (default: the cores, at least 2)',
};

export const WATCHING_FLAGS: readonly Flag[] = [json, nodes, workers];

export async function watch<Report>(entry: string, invocation: Invocation): Promise<Ending<Report>> {
  const { watchProgram } = await import('../tools/serial/launch.ts');
  const { file, args, get } = invocation;
  return watchProgram(entry, { file, args, nodes: get(nodes), workers: get(workers) }, !get(json));
}

/** Paths below the working folder are shown from there. */
export function printReport<Report>({ get }: Invocation, report: Report, textOf: (report: Report) => string): void {
  const here = process.cwd() + sep;
  const shorten = (_key: string, value: unknown): unknown =>
    typeof value === 'string' && here !== sep + sep ? value.replaceAll(here, '') : value;
  const shortened = JSON.stringify(report, shorten, 2);
  console.log(get(json) ? shortened : `\n${textOf(JSON.parse(shortened))}`);
}
