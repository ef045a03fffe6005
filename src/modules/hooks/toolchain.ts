// All that needs a parser. It is slow to load: reach it through lazy-toolchain.ts.
import { fileURLToPath } from 'node:url';
import { parseSync } from 'oxc-parser';
import { isTypeScript } from '../source.ts';
import { withSourceMap } from './source-maps.ts';
import { stripTypes } from './strip-types.ts';

/** Undefined for JavaScript with nothing to compile. */
export function compile(source: string, url: string): string | undefined {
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
