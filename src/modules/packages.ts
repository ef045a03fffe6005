import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { attempt } from './attempt.ts';
import { readSource } from './source.ts';

const IMPORT_CONDITIONS = ['node', 'import', 'default'];

/** The folder of the installed package that holds a file, if any does. */
export function packageFolderOf(path: string): string | undefined {
  return /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/s.exec(path)?.[0];
}

export function manifestOf(folder: string): Record<string, unknown> | undefined {
  return attempt(() => JSON.parse(readSource(join(folder, 'package.json'))));
}

/** Node can resolve on behalf of another file only as `require` would, which misses what is exported for `import`. */
export function fileOfPackage(specifier: string, importer: string): string | undefined {
  const { resolve } = createRequire(importer);
  const [, name, subpath] = /^((?:@[^/]*\/)?[^/]*)(.*)$/s.exec(specifier) as RegExpExecArray;
  for (const folder of (resolve.paths(name) ?? []).map((modules) => join(modules, name))) {
    const manifest = manifestOf(folder);
    if (manifest === undefined) continue;
    const target = targetOf(manifest.exports, `.${subpath}`);
    if (target === undefined) break;
    return attempt(() => realpathSync(join(folder, target)));
  }
  return attempt(() => resolve(specifier));
}

function targetOf(exported: unknown, subpath: string): string | undefined {
  if (typeof exported === 'string') return subpath === '.' ? exported : undefined;
  for (const [key, value] of Object.entries(exported ?? {})) {
    const applies = key === subpath || (subpath === '.' && IMPORT_CONDITIONS.includes(key));
    const target = applies ? targetOf(value, '.') : undefined;
    if (target !== undefined) return target;
  }
  return undefined;
}
