// Module hooks that give a program the serial runtime, and its source as a tool has rewritten it.
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { createHooks } from '../../modules/hooks/hooks.ts';
import { preloadToolchain } from '../../modules/hooks/lazy-toolchain.ts';
import { OWN_ROOT, ownUrl } from '../../modules/own-files.ts';
import { isScript, readSource } from '../../modules/source.ts';

const usual = createHooks('strip');
/** It gives undefined for a file that it leaves as it is. */
let rewrite: ((source: string, url: string) => string | undefined) | undefined;

/** `rewriter` is the URL of a module whose default export rewrites the source of a file. */
export async function initialize(rewriter: string | undefined): Promise<void> {
  // Node 22 cannot `require` an ES module on this thread.
  await preloadToolchain();
  if (rewriter !== undefined) rewrite = (await import(rewriter)).default;
}

export const resolve: ResolveHook = (specifier, context, next) => {
  if (specifier !== 'untied') return usual.resolve(specifier, context, next);
  return { url: ownUrl('tools/serial/api'), format: 'module', shortCircuit: true };
};

export const load: LoadHook = async (url, context, next) => {
  const loaded = await usual.load(url, context, next);
  // CommonJS comes with no source: Node's other loader reads it.
  if (rewrite === undefined || !loaded.source || !url.startsWith('file:') || url.startsWith(OWN_ROOT)) return loaded;
  const path = fileURLToPath(url);
  return isScript(path) ? { ...loaded, source: rewrite(readSource(path), url) ?? loaded.source } : loaded;
};
