import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';

/** Gives a function that writes files into a new folder outside the checkout. The folders go when the test file ends. */
export function temporaryProjects() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'untied-test-')));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (files) => writeFiles(mkdtempSync(join(root, 'project-')), files);
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
