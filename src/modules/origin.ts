import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Defining, Survey } from '../coroutine/compiler/survey.ts';
import { refuseMisplaced } from '../coroutine/support/registering.ts';
import { attempt } from './attempt.ts';
import { type CallSite, callSiteOf, NO_COLUMN } from './call-site.ts';
import { cached } from './hooks/cache.ts';
import { toolchain } from './hooks/lazy-toolchain.ts';
import { OWN_ROOT } from './own-files.ts';
import { type ModuleRecord, moduleAt, UNKNOWN_LINE } from './registry.ts';
import { currentModuleAt } from './reloading.ts';
import { contentHash } from './source.ts';

/** What the source says of a call of `task` or `portable` that was not compiled. */
export interface Origin {
  readonly module: ModuleRecord;
  readonly location: string;
  /** `UNKNOWN_LINE` unless the file on disk shows a call at that very place. */
  readonly line: number;
  /** The variable or property that gets the result. */
  readonly name: string | undefined;
  /** Its place among the module's calls of that function. */
  readonly index: number;
}

/** What a bundler's plugin has written beside a call, since the stack will not lead to the file. */
export interface Announcement extends Defining {
  readonly index: number;
  readonly path: string;
  /** For a project that was moved after its build: from its root. */
  readonly relativePath: string;
  readonly hash: string;
}

/** The key of the symbol under which `task` and `portable` take an announcement. Built programs hold it. */
export const ANNOUNCED = 'untied.announced';

type Definer = 'task' | 'portable';

const FIRST_COPY = Symbol.for('untied.firstCopy');
const CALL_AHEAD = /^[\p{ID_Continue}$]+\s*[(<]/u;
const NAME_BEHIND = /([\p{ID_Continue}$]+)\s*(?::[^=]+=|[=:])\s*(?:[\p{ID_Continue}$]+\.)?$/u;
/** V8 puts a call of `(0, untied.task)` at its arguments. */
const TRANSPILED_CALLEE = /\(0, ?[\w$.]+\)$/;
const NO_CALLS: Survey = { task: [], portable: [] };
const OUTERMOST_STATEMENT = /^((export|const) [^;{}]*)?$/;
/** Tools disagree on whether these end a line. */
const DISPUTED_LINE_END = /[\u2028\u2029]/;
const UNDER_A_BUNDLER = ' If it stands there, and Vite or Next.js runs it, add the plugin untied/vite or untied/next.';
/** Minified lines are long. */
const NAME_REACH = 200;

/** Throws where workers could not repeat the call by importing its module. */
export function originOf(caller: Definer): Origin {
  refuseSecondCopy();
  const site = callSiteOf();
  if (site.url === undefined) throw notInAFile(site, caller);
  const { line, column } = site.position;
  const location = `${fileURLToPath(site.url)}:${line}:${column}`;
  if (!site.isSurelyTopLevel) return surveyedOrigin(site.url, location, caller);

  const module = moduleAt(site.url);
  const text = linesOf(module)[line - 1] ?? '';
  const before = text.slice(0, column - 1).replace(TRANSPILED_CALLEE, '');
  if (column === NO_COLUMN || (!CALL_AHEAD.test(text.slice(column - 1)) && before.length === column - 1)) {
    return { module, location, line: UNKNOWN_LINE, name: undefined, index: nextIndex(module, caller) };
  }
  const name = NAME_BEHIND.exec(before.slice(-NAME_REACH))?.[1];
  const index = OUTERMOST_STATEMENT.test(before) ? indexAt(module, caller, location) : nextIndex(module, caller);
  return { module, location, line, name, index };
}

export function announcedOrigin({ path, relativePath, hash, line, column, name, index }: Announcement): Origin {
  refuseSecondCopy();
  const file = [path, resolve(relativePath)].find((each) => existsSync(each));
  if (file === undefined) {
    throw new Error(`Workers import ${relativePath} from its source, which is not here. Deploy it beside the build.`);
  }
  const module = currentModuleAt(pathToFileURL(realpathSync(file)));
  if (contentHash(module.source) !== hash)
    throw new Error(`${file} has changed since it was built, and workers import it as it is now. Build it again.`);
  return { module, location: `${file}:${line}:${column}`, line, name, index };
}

/** Where the stack cannot tell, the file does. `location` may be one in other text, but no two calls have the same. */
function surveyedOrigin(url: URL, location: string, caller: Definer): Origin {
  const module = currentModuleAt(url);
  const survey = surveyOf(module);
  if (survey.misplaced !== undefined) refuseMisplaced(...survey.misplaced);
  const index = indexAt(module, caller, location);
  const call = survey[caller][index];
  if (call === undefined || survey.nested !== undefined) throw belowTopLevel(survey.nested ?? location, caller);
  return { module, location: `${module.path}:${call.line}:${call.column}`, line: call.line, name: call.name, index };
}

const knownSurveys = new WeakMap<ModuleRecord, Survey>();

function surveyOf(module: ModuleRecord): Survey {
  const { path, source } = module;
  const parse = (): string => JSON.stringify(attempt(() => toolchain().survey(source, path)) ?? NO_CALLS);
  const survey: Survey = knownSurveys.get(module) ?? JSON.parse(cached(`survey ${path}`, [source], parse) as string);
  knownSurveys.set(module, survey);
  return survey;
}

function nextIndex({ tasks, classes }: ModuleRecord, caller: Definer): number {
  return (caller === 'task' ? tasks : classes).length;
}

/** For a call that runs only once each time that its module does. */
function indexAt(module: ModuleRecord, caller: Definer, location: string): number {
  const index = module.indexBySite.get(location) ?? nextIndex(module, caller);
  module.indexBySite.set(location, index);
  return index;
}

const knownLines = new WeakMap<ModuleRecord, readonly string[]>();

/** None, where their numbers could not be trusted. */
function linesOf(module: ModuleRecord): readonly string[] {
  const lines = knownLines.get(module) ?? (DISPUTED_LINE_END.test(module.source) ? [] : module.source.split('\n'));
  knownLines.set(module, lines);
  return lines;
}

function refuseSecondCopy(): void {
  const shared = globalThis as { [FIRST_COPY]?: string };
  shared[FIRST_COPY] ??= OWN_ROOT;
  if (shared[FIRST_COPY] === OWN_ROOT) return;
  throw new Error(
    `Two copies of untied define tasks in this program: ${fileURLToPath(shared[FIRST_COPY])} and ` +
      `${fileURLToPath(OWN_ROOT)}. Keep one: run "npm dedupe", and list untied under peerDependencies in libraries.`,
  );
}

function notInAFile(site: CallSite, caller: string): Error {
  return new Error(
    `${caller}() was called from ${site.script}, which is not a file that workers can import. ` +
      'Move the call to the top level of a module file, and import that file from here.' +
      UNDER_A_BUNDLER,
  );
}

function belowTopLevel(location: string, caller: string): Error {
  return new Error(
    `${caller}() was called inside a function, at ${location}. Move it to the top level of the module, ` +
      'where workers run it as they import the file, and pass what varies as arguments.' +
      UNDER_A_BUNDLER,
  );
}
