import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { adoptModuleSetup } from '../modules/program.ts';
import type { Invocation } from './command.ts';

/** Makes this process look as it would under `node FILE args`. */
export function becomeProgram({ file, args }: Invocation): void {
  process.argv = [process.execPath, file, ...args];
  adoptModuleSetup({ program: realpathSync(file), args });
}

export async function importProgram({ file }: Invocation): Promise<void> {
  const hooks = await import('../modules/hooks/install.ts');
  hooks.installHooks('loops');
  hooks.expectImport(realpathSync(file));
  await import(pathToFileURL(file).href);
}
