import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { programFingerprint } from '../../src/modules/fingerprint.ts';
import { adoptModuleSetup, moduleKeyOf, urlOfKey } from '../../src/modules/program.ts';
import { temporaryProjects } from './project.ts';

const project = temporaryProjects();

const FILES = {
  'src/main.ts': `import { a } from './tasks.js';
    import type { T } from './types.ts';
    // import './unused.ts';
    import {
      b, // it's (surely) needed
    } from 'dependency';
    await import('../late.mjs');`,
  'src/tasks.ts': "export * from './helper';",
  'src/helper/index.ts': 'export const a = 1;\n',
  'src/types.ts': '',
  'src/unused.ts': '',
  'late.mjs': '',
  'node_modules/dependency/package.json': '{ "version": "1.2.3" }',
  'node_modules/dependency/index.js': '',
};

function useProject(changes = {}) {
  const folder = project({ ...FILES, ...changes });
  adoptModuleSetup({ program: join(folder, 'src/main.ts'), args: [] });
  return folder;
}

function fingerprintOf(changes = {}) {
  useProject(changes);
  return programFingerprint();
}

test('a fingerprint lists what the program imports, and nothing else', () => {
  const fingerprint = fingerprintOf();
  expect(Object.keys(fingerprint)).toEqual([
    'main.ts',
    'tasks.ts',
    'helper/index.ts',
    '../node_modules/dependency',
    '../late.mjs',
  ]);
  expect(fingerprint['../node_modules/dependency']).toBe('1.2.3');
});

test('a fingerprint ignores the folder and the line ends, but not a helper', () => {
  const fingerprint = fingerprintOf();
  expect(fingerprintOf({ 'src/helper/index.ts': '\uFEFFexport const a = 1;\r\n' })).toEqual(fingerprint);
  const changed = fingerprintOf({ 'src/helper/index.ts': 'export const a = 2;\n' });
  expect(Object.keys(changed).filter((name) => changed[name] !== fingerprint[name])).toEqual(['helper/index.ts']);
});

test.each(['src/tasks.ts', 'other/a b#1?%20é.ts'])('the key of %s finds it in another checkout', (name) => {
  const key = moduleKeyOf(new URL(`${pathToFileURL(join(useProject(), name))}?v=2`), 'text');
  const elsewhere = useProject();
  expect(urlOfKey(key).href).toBe(`${pathToFileURL(join(elsewhere, name))}?v=2`);
  expect(moduleKeyOf(urlOfKey(key), 'text')).toBe(key);
  expect(moduleKeyOf(urlOfKey(key), 'other text')).not.toBe(key);
});
