// Neither hook looks at what `next` gives, so the same two serve as synchronous and as asynchronous hooks.
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { decoratorsOf } from '../../base/tsconfig.ts';
import { aliasedFile, findFile, isRelative } from '../imports.ts';
import { OWN_ROOT, ownUrl } from '../own-files.ts';
import { isScript, isTypeScript, readSource } from '../source.ts';
import { barrelsOf, importsUntied } from './barrels.ts';
import { cached } from './cache.ts';
import { toolchain } from './lazy-toolchain.ts';

/** The tools only strip types. Workers compile tasks too, and the main thread those modules whose loops or kernels it may run. */
export type Mode = 'strip' | 'loops' | 'compile';

export const NAMES_A_LOOP = /\b(?:parallel(?:For|Reduce|Map)|scan)\b/;

export interface Hooks {
  readonly resolve: ResolveHook;
  readonly load: LoadHook;
}

export function createHooks(mode: Mode): Hooks {
  return {
    resolve(specifier, context, next) {
      // The running copy, be it installed in the project or not. No other knows this thread's runtime.
      if (specifier === 'untied') return { url: ownUrl('index'), format: 'module', shortCircuit: true };
      const isRequired = [...context.conditions].includes('require');
      return next(isRequired ? specifier : withRealExtension(specifier, context.parentURL), context);
    },
    load(url, context, next) {
      if (!url.startsWith('file:') || url.startsWith(OWN_ROOT)) return next(url, context);
      const path = fileURLToPath(url);
      const isBareJson = path.endsWith('.json') && context.importAttributes?.type === undefined;
      // Bundlers, tsx and vitest let the main thread import JSON with no attribute.
      if (isBareJson && ![...(context.conditions ?? [])].includes('require')) {
        const source = `export default JSON.parse(${JSON.stringify(readSource(path))});`;
        return { format: 'module', source, shortCircuit: true };
      }
      const source = isScript(path) ? translate(url, path, mode) : undefined;
      if (source === undefined) return next(url, context);
      return { format: path.endsWith('.cts') ? 'commonjs' : 'module', source, shortCircuit: true };
    },
  };
}

function withRealExtension(specifier: string, parent: string | undefined): string {
  if (!parent?.startsWith('file:') || parent.startsWith(OWN_ROOT)) return specifier;
  if (!isRelative(specifier)) {
    const aliased = aliasedFile(specifier, fileURLToPath(parent));
    return aliased === undefined ? specifier : pathToFileURL(aliased).href;
  }
  const named = new URL(specifier, parent);
  const file = findFile(fileURLToPath(named));
  return file === undefined ? specifier : pathToFileURL(file).href + named.search + named.hash;
}

/** Undefined for a file that Node can load as it is. */
function translate(url: string, path: string, mode: Mode): string | undefined {
  const isModule = mode !== 'strip' && !/\.c[jt]s$/.test(path);
  if (!isModule && !isTypeScript(path)) return undefined;
  const source = readSource(path);
  const compiled = isModule ? compileIfNeeded(url, path, source, mode) : undefined;
  if (compiled !== undefined || !isTypeScript(path)) return compiled;
  return cached(`strip ${url}`, inputsOf(source, path), () => toolchain().strip(source, url));
}

export function isCompiledIn(mode: Mode, source: string): boolean {
  return mode === 'compile' || (mode === 'loops' && (NAMES_A_LOOP.test(source) || /\bkernel\b/.test(source)));
}

/** For an ES module. */
export function compileIfNeeded(url: string, path: string, source: string, mode: Mode): string | undefined {
  if (!isCompiledIn(mode, source)) return undefined;
  const barrels = barrelsOf(path);
  if (!importsUntied(source) && barrels.length === 0) return undefined;
  const inputs = [...inputsOf(source, path), ...barrels.map(readSource)];
  return cached(`compile ${url}`, inputs, () => toolchain().compile(source, url));
}

function inputsOf(source: string, path: string): string[] {
  return [source, JSON.stringify(decoratorsOf(source, path) ?? null)];
}
