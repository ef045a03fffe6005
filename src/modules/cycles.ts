// Modules that import each other run in an order that depends on which of them is imported first. A worker needs
// whichever holds its task, so it first finds the one by which the program entered the cycle.
import { toolchain } from './hooks/lazy-toolchain.ts';
import {
  allSpecifiers,
  fileInProject,
  filesOf,
  reachable,
  remembered,
  scriptSource,
  staticSpecifiers,
} from './imports.ts';
import { moduleSetup } from './program.ts';

type ImportsOf = (path: string) => readonly string[];

const roughImports = remembered((path) =>
  staticSpecifiers(scriptSource(path)).flatMap((specifier) => fileInProject(specifier, path) ?? []),
);
const possibleImports = remembered((path) => filesOf(allSpecifiers(scriptSource(path)), path));
/** Only a parser knows which imports are of types alone. To follow one of those could run a module with no guard. */
const exactImports = remembered((path) => filesOf(toolchain().runtimeSpecifiers(scriptSource(path), path), path));

/** The files to import before `path`, so that modules run in the order that they did on the main thread. */
export function entrancesTo(path: string): string[] {
  const cycle = cycleThrough(path, roughImports);
  if (cycle.size === 1) return [];
  const realCycle = cycleThrough(path, (file) => (cycle.has(file) ? exactImports(file) : []));
  if (realCycle.size === 1) return [];

  const { program } = moduleSetup();
  const onTheWay = leadingTo(path, reachable(program, possibleImports), possibleImports);
  // The program's static imports run before what it imports by a call.
  for (const importsOf of [exactImports, possibleImports]) {
    const entered = reachable(program, (file) => (onTheWay.has(file) ? importsOf(file) : []));
    const first = [...entered].find((file) => realCycle.has(file));
    if (first !== undefined) return [first];
  }
  return [];
}

function cycleThrough(path: string, importsOf: ImportsOf): Set<string> {
  return leadingTo(path, reachable(path, importsOf), importsOf);
}

/** `path`, and those of `files` that import it, directly or not. */
function leadingTo(path: string, files: ReadonlySet<string>, importsOf: ImportsOf): Set<string> {
  const importers = remembered((): string[] => []);
  for (const file of files) for (const imported of importsOf(file)) importers(imported).push(file);
  return reachable(path, importers);
}
