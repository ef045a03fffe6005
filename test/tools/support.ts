import { readFileSync } from 'node:fs';
import { untied } from '../support/run.ts';

export const FIXTURES = 'test/tools/fixtures';

/** Runs a tool with `--json`. All of its stdout must be the report. */
export async function reportOf(tool, file, args = [], options = {}) {
  const { code, stdout, stderr } = await untied([tool, '--json', file, ...args], options);
  return { code, stderr, ...JSON.parse(stdout) };
}

/** The `file:line` of each line whose comment has `word:NAME`, by name. */
export function marked(word, ...files) {
  const sites = {};
  for (const file of files) {
    for (const [index, line] of readFileSync(file, 'utf8').split('\n').entries()) {
      for (const [, name] of line.matchAll(new RegExp(` ${word}:([a-z-]+)`, 'g'))) {
        sites[name] = [...(sites[name] ?? []), `${file}:${index + 1}`];
      }
    }
  }
  return sites;
}
