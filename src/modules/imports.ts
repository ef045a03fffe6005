// A quick look at what files import, with no parser. It may see an import in a comment or a string.
import { realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { aliasesOf } from '../base/tsconfig.ts';
import { attempt } from './attempt.ts';
import { fileOfPackage } from './packages.ts';
import { isScript, readSourceIfAny } from './source.ts';

const STATIC_IMPORT = /\b(?:(?:import|export)\b(?!\s+type\s+[{*])[^'"`;()=]*?\bfrom|import)\s*['"]([^'"\n]+)['"]/g;
const CALLED_IMPORT = /\b(?:import|require)\s*\(\s*['"`]([^'"`\n]+)['"`]/g;
/** Comments inside an import list may hold anything. */
const COMMENT = /('[^'\\\n]*(?:\\.[^'\\\n]*)*'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|`[^`\n]*`)|\/\/.*|\/\*[\s\S]*?\*\//g;

const TYPESCRIPT_FOR: Record<string, readonly string[]> = {
  js: ['ts', 'tsx'],
  mjs: ['mts'],
  cjs: ['cts'],
  jsx: ['tsx'],
};
const IMPLIED_ENDINGS = ['.ts', '.tsx', '.js', '.json', '/index.ts', '/index.tsx', '/index.js'];

/** It keeps the lines. */
export function withoutComments(source: string): string {
  return source.replace(COMMENT, (whole, text: string | undefined) => text ?? whole.replace(/.+/g, ' '));
}

export function staticSpecifiers(source: string): string[] {
  return Array.from(withoutComments(source).matchAll(STATIC_IMPORT), (match) => match[1]);
}

export function allSpecifiers(source: string): string[] {
  const called = Array.from(withoutComments(source).matchAll(CALLED_IMPORT), (match) => match[1]);
  return [...staticSpecifiers(source), ...called];
}

export function scriptSource(path: string): string {
  return (isScript(path) && readSourceIfAny(path)) || '';
}

export function isRelative(specifier: string): boolean {
  return /^\.\.?(\/|$)/.test(specifier);
}

/** The file that a path means to TypeScript's tools: `x.js` may be x.ts, and an extension or `/index` may be left out. */
export function findFile(path: string): string | undefined {
  const [, stem, extension] = /^(.*)\.(\w+)$/s.exec(path) ?? [];
  const twins = Object.hasOwn(TYPESCRIPT_FOR, extension) ? TYPESCRIPT_FOR[extension] : [];
  const candidates = [path, ...twins.map((twin) => `${stem}.${twin}`), ...IMPLIED_ENDINGS.map((end) => path + end)];
  const found = candidates.find(isFile);
  return found && realpathSync(found);
}

function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}

/** The same as `fileOfImport`, but that it looks for no package. */
export function fileInProject(specifier: string, importer: string): string | undefined {
  return isRelative(specifier) ? findFile(resolve(dirname(importer), specifier)) : aliasedFile(specifier, importer);
}

/** The real path of what `importer` imports. Undefined for untied, for Node's own modules and for what is not found. */
export function fileOfImport(specifier: string, importer: string): string | undefined {
  const isPackage = !isRelative(specifier) && !isBuiltin(specifier) && !/^untied(\/|$)/.test(specifier);
  return fileInProject(specifier, importer) ?? (isPackage ? fileOfPackage(specifier, importer) : undefined);
}

/** The file that tsconfig.json gives for a bare specifier. An alias for types alone gives none. */
export function aliasedFile(specifier: string, importer: string): string | undefined {
  if (isBuiltin(specifier) || /^(\/|\w+:|untied(\/|$))/.test(specifier)) return undefined;
  const found = (attempt(() => aliasesOf(specifier, importer)) ?? []).map(findFile);
  return found.find((file) => file !== undefined && !/\.d\.[cm]?ts$/.test(file));
}

/** Every file that can be reached from `start`, in the order in which a depth-first walk enters them. */
export function reachable(start: string, importsOf: (path: string) => readonly string[]): Set<string> {
  const entered = new Set<string>();
  const waiting = [start];
  for (let path = waiting.pop(); path !== undefined; path = waiting.pop()) {
    if (entered.has(path)) continue;
    entered.add(path);
    waiting.push(...importsOf(path).toReversed());
  }
  return entered;
}

export function filesOf(specifiers: readonly string[], importer: string): string[] {
  return specifiers.flatMap((specifier) => fileOfImport(specifier, importer) ?? []);
}

export function remembered<T>(compute: (key: string) => T): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as T;
  };
}
