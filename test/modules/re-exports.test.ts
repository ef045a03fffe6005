import { join } from 'node:path';
import { expect, test } from 'vitest';
import { apiNameOf } from '../../src/modules/hooks/re-exports.ts';
import { temporaryProjects } from './project.ts';

const folder = temporaryProjects()({
  'lib.ts': `export * from 'untied';
    export * from './tasks.ts';
    export { join } from 'node:path';
    export { spawn as fork } from 'untied';`,
  'tasks.ts': "import { task } from 'untied';\nexport const fib = task(() => 1);",
});

test.each([
  ['task', 'task'],
  ['fork', 'spawn'],
  ['join', undefined],
  ['fib', undefined],
])('%s of a module that mixes untied with other exports means %s', (name, meaning) => {
  expect(apiNameOf(join(folder, 'main.ts'), './lib.ts', name)).toBe(meaning);
});
