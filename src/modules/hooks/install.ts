import nodeModule from 'node:module';
import { ownUrl } from '../own-files.ts';
import { createHooks, type Mode } from './hooks.ts';

let installed = false;

/** From now on this thread can import TypeScript, and its stacks show the files as they were written. */
export function installHooks(mode: Mode): void {
  if (installed) return;
  installed = true;
  process.setSourceMapsEnabled(true);
  const { registerHooks } = nodeModule as { registerHooks?: (hooks: object) => void };
  // The older way starts a thread for the hooks.
  if (registerHooks === undefined) nodeModule.register(ownUrl('modules/hooks/hooks-thread'), { data: mode });
  else registerHooks(createHooks(mode));
}
