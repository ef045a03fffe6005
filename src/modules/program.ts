import { realpathSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { contentHash } from './source.ts';

/** What every thread of a node must know of the program. Plain data. */
export interface ModuleSetup {
  /** The real path of the program's first file. Module keys are relative to its folder. */
  readonly program: string;
  readonly args: readonly string[];
}

let setup: ModuleSetup | undefined;

export function moduleSetup(): ModuleSetup {
  setup ??= { program: findProgram(), args: process.argv.slice(2) };
  return setup;
}

export function adoptModuleSetup(given: ModuleSetup): void {
  setup = given;
}

function findProgram(): string {
  const vitest = (globalThis as { __vitest_worker__?: { filepath?: string } }).__vitest_worker__;
  try {
    return realpathSync(vitest?.filepath ?? process.argv[1]);
  } catch {
    return join(process.cwd(), '[no file]');
  }
}

/** How all nodes name a file, wherever each has the project. */
export function projectName(path: string): string {
  return relative(dirname(moduleSetup().program), path).replaceAll(sep, '/');
}

/** `name?query#hash`. With the hash in it, a key never matches another version of its file. */
export function moduleKeyOf(url: URL, source: string): string {
  const name = projectName(fileURLToPath(url)).replace(/[%?#]/g, encodeURIComponent);
  return `${name}${url.search}#${contentHash(source)}`;
}

export function urlOfKey(key: string): URL {
  const [, name, search] = /^([^?#]*)([^#]*)/.exec(key) as RegExpExecArray;
  const url = pathToFileURL(resolve(dirname(moduleSetup().program), decodeURIComponent(name)));
  url.search = search;
  return url;
}
