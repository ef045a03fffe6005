// Module hooks do not see CommonJS on every version of Node, so this wraps the two methods through which it all passes.
import Module, { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import * as abi from '../../coroutine/abi.ts';
import * as define from '../define.ts';
import { OWN_ROOT, ownUrl } from '../own-files.ts';
import { normalised } from '../source.ts';
import { cached } from './cache.ts';
import { isCompiledIn, type Mode } from './hooks.ts';
import { toolchain } from './lazy-toolchain.ts';

type Compile = (this: unknown, source: string, path: string, format?: string, ...rest: unknown[]) => unknown;

const REQUIRES_UNTIED = /\brequire\s*\(\s*['"]untied['"]\s*\)/;

/** From now on `require('untied')` gives `api`, and `rewrite` sees the source of each CommonJS file. */
export function hookCommonJs(api: object, rewrite: (source: string, path: string) => string | undefined): void {
  const prototype = Module.prototype as unknown as { _compile: Compile; require(id: string): unknown };
  const { _compile: compile, require } = prototype;
  const own: Record<string, object> = {
    untied: api,
    [ownUrl('coroutine/abi')]: abi,
    [ownUrl('modules/define')]: define,
  };
  prototype.require = function (id) {
    if (Object.hasOwn(own, id)) return own[id];
    return String(id).startsWith(OWN_ROOT) ? createRequire(OWN_ROOT)(fileURLToPath(id)) : require.call(this, id);
  };
  prototype._compile = function (source, path, format, ...rest) {
    const rewritten = format === 'module' ? undefined : rewrite(source, path);
    return compile.call(this, rewritten ?? source, path, format, ...rest);
  };
}

export function compileCommonJs(source: string, path: string, mode: Mode): string | undefined {
  if (!/\.c?js$/.test(path) || !REQUIRES_UNTIED.test(source) || !isCompiledIn(mode, source)) return undefined;
  const url = pathToFileURL(path).href;
  const text = normalised(source);
  return cached(`compile ${url}`, [text], () => toolchain().compile(text, url));
}
