import { fileURLToPath } from 'node:url';
import type { AnyFunction } from '../coroutine/definition.ts';
import { type CallSite, callSiteOf, NO_COLUMN } from './call-site.ts';
import { OWN_ROOT } from './own-files.ts';
import { type ModuleRecord, moduleAt, UNKNOWN_LINE } from './registry.ts';

/** What the source says of a call of `task` or `portable` that was not compiled. */
export interface Origin {
  readonly module: ModuleRecord;
  readonly location: string;
  /** `UNKNOWN_LINE` unless the file on disk shows a call at that very place. */
  readonly line: number;
  /** The variable or property that gets the result. */
  readonly name: string | undefined;
  /** Set where the call can run only once each time that its module does: it is in no loop. */
  readonly once: string | undefined;
}

const FIRST_COPY = Symbol.for('untied.firstCopy');
const CALL_AHEAD = /^[\p{ID_Continue}$]+\s*[(<]/u;
const NAME_BEHIND = /([\p{ID_Continue}$]+)\s*(?::[^=]+=|[=:])\s*(?:[\p{ID_Continue}$]+\.)?$/u;
const OUTERMOST_STATEMENT = /^((export|const) [^;{}]*)?$/;
/** Tools disagree on whether these end a line. */
const DISPUTED_LINE_END = /[\u2028\u2029]/;
/** Minified lines are long. */
const NAME_REACH = 200;

/** Throws where workers could not repeat the call by importing its module. `caller` is the API function's name. */
export function originOf(callee: AnyFunction, caller: string): Origin {
  refuseSecondCopy();
  const site = callSiteOf(callee);
  if (site.url === undefined) throw notInAFile(site, caller);
  const { line, column } = site.position;
  const location = `${fileURLToPath(site.url)}:${line}:${column}`;
  if (!site.topLevel) throw belowTopLevel(location, caller);

  const module = moduleAt(site.url);
  const text = linesOf(module)[line - 1] ?? '';
  if (column === NO_COLUMN || !CALL_AHEAD.test(text.slice(column - 1))) {
    return { module, location, line: UNKNOWN_LINE, name: undefined, once: undefined };
  }
  const before = text.slice(0, column - 1);
  const name = NAME_BEHIND.exec(before.slice(-NAME_REACH))?.[1];
  return { module, location, line, name, once: OUTERMOST_STATEMENT.test(before) ? location : undefined };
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
      'Move the call to the top level of a module file, and import that file from here.',
  );
}

function belowTopLevel(location: string, caller: string): Error {
  return new Error(
    `${caller}() was called inside a function, at ${location}. Move it to the top level of the module, ` +
      'where workers run it as they import the file, and pass what varies as arguments.',
  );
}
