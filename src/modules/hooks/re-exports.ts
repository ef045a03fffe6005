import { type EcmaScriptModule, parseSync, type StaticExportEntry } from 'oxc-parser';
import { fileOfImport, remembered, scriptSource } from '../imports.ts';

/** Stands for a module's namespace object. */
const NAMESPACE = '*';

const USERS_OWN = Symbol('not from untied');

/** Undefined where the module has no such export. */
type Meaning = string | typeof USERS_OWN | undefined;

const recordOf = remembered((path): EcmaScriptModule => parseSync(path, scriptSource(path)).module);

/** Which name of untied's API `importer` gets by importing `name` from `specifier`: '*' for all of it, or none. */
export function apiNameOf(importer: string, specifier: string, name: string): string | undefined {
  const meaning = meaningOf(importer, specifier, name, new Set());
  return meaning === USERS_OWN ? undefined : meaning;
}

function meaningOf(importer: string, specifier: string, name: string, asked: Set<string>): Meaning {
  if (specifier === 'untied') return name;
  const path = fileOfImport(specifier, importer);
  const question = `${name} ${path}`;
  if (path === undefined || name === NAMESPACE || asked.has(question)) return undefined;
  asked.add(question);

  const entries = recordOf(path).staticExports.flatMap((statement) =>
    statement.entries.filter(({ isType }) => !isType),
  );
  const named = entries.find((entry) => exportedNameOf(entry) === name);
  if (named !== undefined) {
    const origin = originOf(named, recordOf(path));
    return (origin && meaningOf(path, origin.specifier, origin.name, asked)) ?? USERS_OWN;
  }
  if (name === 'default') return undefined;
  const stars = entries.flatMap(({ importName, moduleRequest }) =>
    importName.kind === 'AllButDefault' && moduleRequest ? [moduleRequest.value] : [],
  );
  // untied is taken to export any name, so a module that is known to export this one comes first.
  const meanings = stars.map((star) => meaningOf(path, star, name, asked));
  return meanings.includes(USERS_OWN) ? USERS_OWN : meanings.find((meaning) => meaning !== undefined);
}

function exportedNameOf({ exportName }: StaticExportEntry): string | null {
  return exportName.kind === 'Default' ? 'default' : exportName.name;
}

function originOf(entry: StaticExportEntry, record: EcmaScriptModule): { specifier: string; name: string } | undefined {
  // The parser reports `import * as u from 'x'; export { u }` and `import d from 'x'; export { d }` in differing ways.
  const local = entry.localName.name ?? entry.importName.name;
  for (const { moduleRequest, entries } of record.staticImports) {
    if (entry.moduleRequest !== null && entry.moduleRequest.start !== moduleRequest.start) continue;
    const imported = entries.find(({ localName }) => localName.value === local)?.importName;
    if (imported === undefined || (entry.moduleRequest !== null && imported.kind === 'Name')) continue;
    const name = imported.kind === 'NamespaceObject' ? NAMESPACE : (imported.name ?? 'default');
    return { specifier: moduleRequest.value, name };
  }
  if (entry.moduleRequest === null) return undefined;
  return { specifier: entry.moduleRequest.value, name: entry.importName.name ?? NAMESPACE };
}
