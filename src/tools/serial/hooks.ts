// Module hooks that give a program the serial runtime, and its source as a tool has rewritten it.
import type { LoadFnOutput, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { preloadTsconfigReader } from '../../base/tsconfig.ts';
import { createHooks } from '../../modules/hooks/hooks.ts';
import { preloadToolchain } from '../../modules/hooks/lazy-toolchain.ts';
import { OWN_ROOT, ownUrl } from '../../modules/own-files.ts';
import { isScript, readSource } from '../../modules/source.ts';

const usual = createHooks('strip');
/** It gives undefined for a file that it leaves as it is. */
export type Rewrite = (source: string, url: string) => string | undefined;

let rewrite: Rewrite | undefined;

/** `rewriter` is the URL of a module whose default export rewrites the source of a file. */
export async function initialize(rewriter: string | undefined): Promise<void> {
  // Node 22 cannot `require` an ES module on this thread.
  await Promise.all([preloadToolchain(), preloadTsconfigReader()]);
  if (rewriter !== undefined) rewrite = (await import(rewriter)).default;
}

export const resolve: ResolveHook = (specifier, context, next) => {
  if (specifier !== 'untied') return usual.resolve(specifier, context, next);
  return { url: ownUrl('tools/serial/api'), format: 'module', shortCircuit: true };
};

export const load: LoadHook = async (url, context, next) => rewritten(url, await usual.load(url, context, next));

export const loadSync: LoadHook = (url, context, next) =>
  rewritten(url, usual.load(url, context, next) as LoadFnOutput);

function rewritten(url: string, loaded: LoadFnOutput): LoadFnOutput {
  // CommonJS is rewritten as it is compiled.
  if (
    rewrite === undefined ||
    !loaded.format?.startsWith('module') ||
    !url.startsWith('file:') ||
    url.startsWith(OWN_ROOT)
  )
    return loaded;
  const path = fileURLToPath(url);
  return isScript(path) ? { ...loaded, source: rewrite(readSource(path), url) ?? loaded.source } : loaded;
}
