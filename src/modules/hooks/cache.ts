// Translated modules, kept between runs. An entry holds its whole input, so a stale or damaged one is never used, and
// a cache that cannot be read or written only costs time.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { attempt } from '../attempt.ts';
import { OWN_ROOT, ownUrl } from '../own-files.ts';
import { contentHash } from '../source.ts';

const MAX_ENTRIES = 4000;
const PRIVATE_FOLDER = 0o700;
const PRIVATE_FILE = 0o600;
const WRITABLE_BY_OTHERS = 0o022;

type Code = string | undefined;

interface Cache {
  readonly folder: string;
  /** Changes whenever this copy of untied is installed or built again. */
  readonly stamp: string;
  pruned: boolean;
}

let opened: { cache: Cache | undefined } | undefined;

/** What `translate` gives. There is one entry for each `name`, good while `inputs` stay the same. */
export function cached(name: string, inputs: readonly string[], translate: () => Code): Code {
  opened ??= { cache: attempt(openCache) };
  const { cache } = opened;
  if (cache === undefined) return translate();

  const file = join(cache.folder, `${contentHash(OWN_ROOT + name)}.json`);
  const input = JSON.stringify([OWN_ROOT, cache.stamp, name, inputs]);
  const entry = attempt(() => JSON.parse(readFileSync(file, 'utf8')) as { input: string; code: Code });
  if (entry?.input === input) return entry.code;
  const code = translate();
  attempt(() => store(cache, file, JSON.stringify({ input, code })));
  return code;
}

function openCache(): Cache | undefined {
  const { XDG_CACHE_HOME = '', NODE_DISABLE_COMPILE_CACHE } = process.env;
  if (NODE_DISABLE_COMPILE_CACHE) return undefined;
  const folder = join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'untied');
  mkdirSync(folder, { recursive: true, mode: PRIVATE_FOLDER });
  // What is in it gets run, so it must be this user's alone.
  const { uid, mode } = statSync(folder);
  if (process.getuid !== undefined && (uid !== process.getuid() || mode & WRITABLE_BY_OTHERS)) return undefined;
  return { folder, stamp: toolStamp(), pruned: false };
}

function toolStamp(): string {
  const { size, ctimeMs } = statSync(new URL(ownUrl('modules/hooks/toolchain')));
  return `${size} ${ctimeMs}`;
}

function store(cache: Cache, file: string, text: string): void {
  // Other threads and processes may be writing the same entry.
  const draft = `${file}.${process.pid}.${Math.random().toString(36).slice(2)}`;
  writeFileSync(draft, text, { flag: 'wx', mode: PRIVATE_FILE });
  renameSync(draft, file);
  if (cache.pruned) return;
  cache.pruned = true;
  dropOldest(cache.folder);
}

function dropOldest(folder: string): void {
  const names = readdirSync(folder);
  if (names.length <= MAX_ENTRIES) return;
  const entries = names.map((name) => ({ name, age: -statSync(join(folder, name)).mtimeMs }));
  entries.sort((a, b) => a.age - b.age);
  for (const { name } of entries.slice(MAX_ENTRIES / 2)) rmSync(join(folder, name), { force: true });
}
