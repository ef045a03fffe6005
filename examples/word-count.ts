// Counts the words in all files under a folder. A worker counts one file while it waits for others to be read.
// Work O(bytes), span O(largest file + the merge). On a cluster, every node must see the folder at the same path.
import { readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parallelMap, task } from 'untied';
import { isProgram, readFlags, refuse, verifyAll } from './support/program.ts';

type Counts = Map<string, number>;

export function countWords(text: string, counts: Counts = new Map()): Counts {
  for (const word of text.toLowerCase().match(/[\p{L}\p{M}]+/gu) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}

export const wordCount = task(async (files: string[]) => {
  const perFile = await parallelMap(files, async (file) => countWords(await readFile(file, 'utf8')));
  const total: Counts = new Map();
  for (const counts of perFile) for (const [word, count] of counts) total.set(word, (total.get(word) ?? 0) + count);
  return total;
});

if (isProgram(import.meta.url)) {
  const { folder } = readFlags({ folder: fileURLToPath(new URL('.', import.meta.url)) });
  const entries = await readdir(resolve(folder), { recursive: true, withFileTypes: true }).catch((error: Error) =>
    refuse(`--folder must name a folder: ${error.message}`),
  );
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  const counts = await wordCount(files);
  for (const [word, count] of [...counts].sort((a, b) => b[1] - a[1]).slice(0, 10)) console.log(`${count}\t${word}`);

  const serial: Counts = new Map();
  for (const file of files) countWords(await readFile(file, 'utf8'), serial);
  verifyAll(`word counts of ${files.length} files`, [...counts.values()], [...serial.values()]);
}
