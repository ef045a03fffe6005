import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryProjects } from '../modules/project.ts';
import { projectRoot, untied } from '../support/run.ts';
import { programsOf } from './blocks.ts';

const project = temporaryProjects();
const read = (page) => readFileSync(join(projectRoot, page), 'utf8');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(projectRoot, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md') && existsSync(join(projectRoot, page)));

describe.each(pages)('%s', (page) => {
  test.for(programsOf(read(page)))(
    'runs the program at line $line',
    { tags: 'long' },
    async ({ marks, name, files, output }) => {
      const command = marks.command ? [marks.command] : ['run', '-w', '2', '-n', marks.nodes ?? '1'];
      const { code, signal, stdout, stderr } = await untied([...command, name], { cwd: project(files) });
      expect({ signal, failed: code !== 0 }, stdout + stderr).toEqual({ signal: null, failed: Boolean(marks.fails) });
      if (output === undefined) return;
      if (!marks.fails && !output.includes('...')) expect(stdout).toBe(output);
      else for (const piece of output.split(/\n|\.\.\./)) expect(stdout + stderr).toContain(piece.trim());
    },
  );

  test('links only to files that exist', () => {
    const prose = read(page).replace(/```[\s\S]*?```|`[^`\n]*`/g, '');
    const targets = Array.from(prose.matchAll(/\]\((?!\w+:|#)([^)#]+)/g), (match) => match[1]);
    expect(targets.filter((target) => !existsSync(join(projectRoot, dirname(page), target)))).toEqual([]);
  });
});

test('the reference has every name that the package exports', async () => {
  const reference = read('docs/api.md');
  const names = Object.keys(await import('../../src/index.ts'));
  expect(names).toContain('task');
  expect(names.filter((name) => !new RegExp(`\`${name}\\b`).test(reference))).toEqual([]);
});

test('the marks on a block decide what is run', () => {
  const page = ['ts file=a.ts\nA', 'ts fragment\nB', 'sh\nC', 'js nodes=2\nD', 'text output\nE', 'ts fails\nF'];
  expect(programsOf(page.map((block) => `\`\`\`${block}\n\`\`\`\n`).join(''))).toMatchObject([
    { line: 10, marks: { nodes: '2' }, files: { 'a.ts': 'A\n', 'app.mjs': 'D\n' }, output: 'E\n' },
    { line: 16, marks: { fails: true }, files: { 'app.ts': 'F\n' }, output: undefined },
  ]);
});
