// A barrel is a module that exports parts of untied again. This finds the likely ones with no parser.
import {
  fileInProject,
  fileOfImport,
  reachable,
  remembered,
  scriptSource,
  staticSpecifiers,
  withoutComments,
} from '../imports.ts';
import { packageFolderOf } from '../packages.ts';
import { readSourceIfAny } from '../source.ts';

const PASSES_NAMES_ON = /\bexport\s*(?:[{*]|default\s+[\w$]+\s*(?:;|$))/m;

export function importsUntied(source: string): boolean {
  return /\bfrom\s*['"]untied['"]/.test(source);
}

const importedFiles = remembered((path) => {
  const source = scriptSource(path);
  // To resolve a package is slow, and a file that takes `task` or `kernel` from one says that word.
  const followsPackages = packageFolderOf(path) === undefined && /\b(task|kernel)\b/.test(source);
  const fileOf = followsPackages ? fileOfImport : fileInProject;
  return staticSpecifiers(source).flatMap((specifier) => fileOf(specifier, path) ?? []);
});

const passesNamesOn = remembered((path) => PASSES_NAMES_ON.test(withoutComments(scriptSource(path))));
const fileImportsUntied = remembered((path) => importsUntied(scriptSource(path)));
const packageNamesUntied = remembered((folder) => readSourceIfAny(`${folder}/package.json`)?.includes('"untied"'));

export function mayUseUntied(path: string): boolean {
  const folder = packageFolderOf(path);
  return folder === undefined || packageNamesUntied(folder) === true;
}

/** Empty if `path` imports no barrel. Otherwise every file that has a say in what its imports mean. */
export function barrelsOf(path: string): string[] {
  if (!mayUseUntied(path)) return [];
  const mayBeBarrel = (file: string): boolean => mayUseUntied(file) && passesNamesOn(file);
  const candidates = [...reachable(path, (file) => importedFiles(file).filter(mayBeBarrel))].slice(1);
  return candidates.some(fileImportsUntied) ? candidates : [];
}
