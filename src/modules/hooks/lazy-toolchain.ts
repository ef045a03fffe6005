import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { ownUrl } from '../own-files.ts';
import type * as Toolchain from './toolchain.ts';

const TOOLCHAIN_URL = ownUrl('modules/hooks/toolchain');
const NOT_LOADED = Symbol('The toolchain is not loaded.');
let loaded: typeof Toolchain | undefined;
let mayRequire = true;

/** The parser and the compiler load only when the cache has no answer. */
export function toolchain(): typeof Toolchain {
  if (loaded === undefined && !mayRequire) throw NOT_LOADED;
  loaded ??= createRequire(TOOLCHAIN_URL)(fileURLToPath(TOOLCHAIN_URL)) as typeof Toolchain;
  return loaded;
}

/** For the thread of hooks, on which most versions of Node cannot `require` an ES module. */
export async function preloadToolchain(): Promise<void> {
  const imported: typeof Toolchain = await import(TOOLCHAIN_URL);
  // The build gives it a copy of its own.
  await imported.preloadTsconfigReader();
  loaded = imported;
}

/** The same only if `step` needs it. The step is then done again. */
export async function importingToolchain<T>(step: () => T): Promise<Awaited<T>> {
  mayRequire = false;
  try {
    return await step();
  } catch (error) {
    if (error !== NOT_LOADED) throw error;
    await preloadToolchain();
    return await step();
  }
}
