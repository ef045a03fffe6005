// The life of the checkpoints in one folder. Only node 0 changes it: the job does not outlive that node, so nothing
// that was given up for lost can commit or delete.
import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { attempt } from '../modules/attempt.ts';
import { codeOf, naming, syncFolder } from './files.ts';
import { host } from './host.ts';
import { type Contents, isCheckpoint, OWN_FILE, writeManifest } from './manifest.ts';

const PREFIX = 'untied-checkpoint-';
const WHOLE = /^untied-checkpoint-(\d{1,15})$/;
const UNFINISHED = /^untied-checkpoint-[\da-f-]{36}\.(draft|discarded)$/;
const DIGITS = 6;

/** Clears away what earlier checkpoints left, and makes the folder in which the next is written. Its path is absolute. */
export function beginDraft(given: string): string {
  const folder = resolve(given);
  naming('make the folder', folder, () => fs.mkdirSync(folder, { recursive: true }));
  const names = namesIn(folder);
  const whole = wholeOnes(names);
  if (whole.length === 0) syncAncestors(folder);
  // A kill may have come between a commit and its sync.
  if (whole.length > 1) syncFolder(folder);
  for (const name of whole.slice(0, -1)) remove(join(folder, name));
  for (const name of names) if (UNFINISHED.test(name)) discard(join(folder, name));
  const path = join(folder, `${PREFIX}${crypto.randomUUID()}.draft`);
  naming('make the folder', path, () => fs.mkdirSync(path));
  return path;
}

/** The rename is the commit. It fails if another job has discarded the draft or taken the number. */
export function commitDraft(path: string, contents: Contents): void {
  const folder = dirname(path);
  writeManifest(path, contents);
  syncFolder(path);
  const earlier = wholeOnes(namesIn(folder));
  const number = earlier.length === 0 ? 1 : numberOf(earlier[earlier.length - 1]) + 1;
  naming('commit', path, () => fs.renameSync(path, join(folder, PREFIX + String(number).padStart(DIGITS, '0'))));
  syncFolder(folder);
  for (const name of earlier) remove(join(folder, name));
}

/** Says whether the draft was still there. */
export function abandonDraft(path: string): boolean {
  const wasThere = fs.existsSync(path);
  discard(path);
  return wasThere;
}

/** Gives the absolute folder, and the path of the checkpoint to restore if there is one. */
export function findNewest(given: string): { folder: string; path: string | undefined } {
  const folder = resolve(given);
  let names: string[] = [];
  try {
    names = namesIn(folder);
  } catch (error) {
    // A link to nothing is a file system that is not mounted, and no fresh start.
    if (codeOf(error) !== 'ENOENT' || fs.lstatSync(folder, { throwIfNoEntry: false }) !== undefined) throw error;
  }
  const newest = wholeOnes(names).at(-1);
  if (newest !== undefined) return { folder, path: join(folder, newest) };
  return { folder, path: isCheckpoint(folder, names) ? folder : undefined };
}

export function requireVisible(folder: string, path: string): void {
  if (!fs.existsSync(path)) throw unseenError(host.topology().node, folder, 0);
}

export function unseenError(node: number, folder: string, other: number): Error {
  const message =
    `Node ${node} cannot see the folder ${folder} as node ${other} does. ` +
    'Checkpoints need a file system that all nodes share, at the same path.';
  return Object.assign(new Error(message), { code: 'ENOENT' });
}

function namesIn(folder: string): string[] {
  return naming('read the folder', folder, () => fs.readdirSync(folder));
}

/** Oldest first. */
function wholeOnes(names: readonly string[]): string[] {
  return names.filter((name) => WHOLE.test(name)).sort((a, b) => numberOf(a) - numberOf(b));
}

function numberOf(name: string): number {
  return Number(name.slice(PREFIX.length));
}

/** The folder may be as new as this checkpoint. One that this user cannot open is older. */
function syncAncestors(folder: string): void {
  for (let path = folder; path !== dirname(path); path = dirname(path)) {
    try {
      syncFolder(dirname(path));
    } catch (error) {
      if (!['EACCES', 'EROFS'].includes(codeOf(error))) throw error;
    }
  }
}

/** The rename comes first, so that whoever may still be writing the draft can no longer commit it. */
function discard(path: string): void {
  const discarded = path.replace(/\.draft$/, '.discarded');
  attempt(() => {
    if (discarded !== path) fs.renameSync(path, discarded);
    remove(discarded);
  });
}

/** What cannot be removed now is tried again at the next checkpoint. A stranger's file keeps its folder. */
function remove(path: string): void {
  attempt(() => {
    if (!fs.lstatSync(path).isDirectory()) return;
    for (const name of fs.readdirSync(path)) if (OWN_FILE.test(name)) fs.unlinkSync(join(path, name));
    fs.rmdirSync(path);
  });
}
