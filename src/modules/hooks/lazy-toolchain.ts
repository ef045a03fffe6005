import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { ownUrl } from '../own-files.ts';
import type * as Toolchain from './toolchain.ts';

const TOOLCHAIN_URL = ownUrl('modules/hooks/toolchain');
let loaded: typeof Toolchain | undefined;

/** The parser and the compiler load only when the cache has no answer. */
export function toolchain(): typeof Toolchain {
  loaded ??= createRequire(TOOLCHAIN_URL)(fileURLToPath(TOOLCHAIN_URL)) as typeof Toolchain;
  return loaded;
}

/** For the versions of Node that cannot `require` an ES module. */
export async function preloadToolchain(): Promise<void> {
  loaded ??= await import(TOOLCHAIN_URL);
}
