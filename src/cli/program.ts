import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { installHooks } from '../modules/hooks/install.ts';
import { adoptModuleSetup } from '../modules/program.ts';
import type { Invocation } from './command.ts';

/** Makes this process look as it would under `node FILE args`. */
export function becomeProgram({ file, args }: Invocation): void {
  process.argv = [process.execPath, file, ...args];
  adoptModuleSetup({ program: realpathSync(file), args });
}

export async function importProgram({ file }: Invocation): Promise<void> {
  // What loads before the hooks need not pass through them.
  await import('../index.ts');
  installHooks('loops');
  await import(pathToFileURL(file).href);
}
