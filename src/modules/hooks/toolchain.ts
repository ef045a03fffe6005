// All that needs a parser. It is slow to load: reach it through lazy-toolchain.ts.
import { fileURLToPath } from 'node:url';
import { parseSync } from 'oxc-parser';
import { compileModule } from '../../coroutine/compiler/compile.ts';
import { stripTypes } from '../../coroutine/compiler/strip-types.ts';
import { ownUrl } from '../own-files.ts';
import { isTypeScript } from '../source.ts';
import { apiNameOf } from './re-exports.ts';
import { withSourceMap } from './source-maps.ts';

/** Runs the compiler as a worker does. */
export function compileTasks(source: string, url: string): ReturnType<typeof compileModule> {
  const path = fileURLToPath(url);
  return compileModule(source, {
    url,
    path,
    abiUrl: ownUrl('coroutine/abi'),
    defineUrl: ownUrl('modules/define'),
    apiOf: (specifier: string, name: string) => apiNameOf(path, specifier, name),
  });
}

/** Undefined for JavaScript with nothing to compile. */
export function compile(source: string, url: string): string | undefined {
  const compiled = compileTasks(source, url);
  if (compiled !== undefined) return withSourceMap(compiled.code, compiled.map, source, url);
  return isTypeScript(fileURLToPath(url)) ? strip(source, url) : undefined;
}

export function strip(source: string, url: string): string {
  const { code, map } = stripTypes(source, fileURLToPath(url));
  return withSourceMap(code, map, source, url);
}

/** What the module imports before it runs, in order. */
export function runtimeSpecifiers(source: string, path: string): string[] {
  const code = isTypeScript(path) ? stripTypes(source, path).code : source;
  return parseSync('module.js', code, { sourceType: 'module' }).program.body.flatMap((statement) =>
    'source' in statement && statement.source ? [statement.source.value] : [],
  );
}
