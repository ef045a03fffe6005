import { allSpecifiers, filesOf, reachable, scriptSource } from './imports.ts';
import { manifestOf, packageFolderOf } from './packages.ts';
import { moduleSetup, projectName } from './program.ts';
import { contentHash, readSourceIfAny } from './source.ts';

/**
 * A hash for the program's file and for each file that it imports, directly or not, by names that do not depend on
 * where the project lies. An installed package is known by its version. Nodes compare these as they join.
 */
export function programFingerprint(): Record<string, string> {
  return fingerprintOf(moduleSetup().program);
}

export function fingerprintOf(program: string): Record<string, string> {
  const foreignPackageOf = (path: string): string | undefined => {
    const folder = packageFolderOf(path);
    return folder === packageFolderOf(program) ? undefined : folder;
  };
  const importsOf = (path: string): string[] =>
    foreignPackageOf(path) === undefined ? filesOf(allSpecifiers(scriptSource(path)), path) : [];
  const entries = Array.from(reachable(program, importsOf), (path) => {
    const folder = foreignPackageOf(path);
    return folder === undefined ? fileEntry(path) : packageEntry(folder);
  });
  return Object.fromEntries(entries);
}

function fileEntry(path: string): [string, string] {
  return [projectName(path), contentHash(readSourceIfAny(path) ?? '')];
}

function packageEntry(folder: string): [string, string] {
  return [projectName(folder), String(manifestOf(folder)?.version)];
}
