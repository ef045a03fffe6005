// All that needs a parser. It is slow to load: reach it through lazy-toolchain.ts.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseSync } from 'oxc-parser';
import { compileModule } from '../../coroutine/compiler/compile.ts';
import { readModule } from '../../coroutine/compiler/source-module.ts';
import { stripTypes } from '../../coroutine/compiler/strip-types.ts';
import { type Survey, surveyModule } from '../../coroutine/compiler/survey.ts';
import { withoutComments } from '../imports.ts';
import { ownUrl } from '../own-files.ts';
import { isTypeScript } from '../source.ts';
import { apiNameOf } from './re-exports.ts';
import { withSourceMap } from './source-maps.ts';

export { preloadTsconfigReader } from '../../base/tsconfig.ts';

const REPLACEMENT_CHARACTER = '\uFFFD';

/** Runs the compiler as a worker does. */
export function compileTasks(source: string, url: string): ReturnType<typeof compileModule> {
  const path = fileURLToPath(url);
  return compileModule(source, {
    url,
    path,
    abiUrl: ownUrl('coroutine/abi'),
    defineUrl: ownUrl('modules/define'),
    kernelsUrl: ownUrl('kernels/define'),
    apiOf: (specifier: string, name: string) => apiNameOf(path, specifier, name),
  });
}

/** Undefined for JavaScript with nothing to compile. */
export function compile(source: string, url: string): string | undefined {
  refuseGarbledText(source, fileURLToPath(url));
  const compiled = compileTasks(source, url);
  if (compiled !== undefined) return withSourceMap(compiled.code, compiled.map, source, url);
  return isTypeScript(fileURLToPath(url)) ? strip(source, url) : undefined;
}

export function strip(source: string, url: string): string {
  refuseGarbledText(source, fileURLToPath(url));
  const { code, map } = stripTypes(source, fileURLToPath(url));
  return withSourceMap(code, map, source, url);
}

export function survey(source: string, path: string): Survey {
  return surveyModule(readModule(source, path, (specifier, name) => apiNameOf(path, specifier, name)));
}

/** What the module imports before it runs, in order. */
export function runtimeSpecifiers(source: string, path: string): string[] {
  const code = isTypeScript(path) ? stripTypes(source, path).code : source;
  return parseSync('module.js', code, { sourceType: 'module' }).program.body.flatMap((statement) =>
    'source' in statement && statement.source ? [statement.source.value] : [],
  );
}

/** In a comment, bytes that are not UTF-8 do no harm. Anywhere else they would change the program. */
function refuseGarbledText(source: string, path: string): void {
  if (!source.includes(REPLACEMENT_CHARACTER) || isUtf8(readFileSync(path))) return;
  const lines = withoutComments(source).split('\n');
  const index = lines.findIndex((line) => line.includes(REPLACEMENT_CHARACTER));
  if (index >= 0) throw new SyntaxError(`${path}:${index + 1} has text that is not UTF-8. Save the file as UTF-8.`);
}
