import nodeModule from 'node:module';
import { ownUrl } from '../own-files.ts';
import { createHooks, type Mode } from './hooks.ts';
import { installInThread } from './in-thread.ts';

let installed = false;

/** From now on this thread can import TypeScript, and its stacks show the files as they were written. */
export function installHooks(mode: Mode): void {
  if (installed) return;
  installed = true;
  process.setSourceMapsEnabled(true);
  const { registerHooks } = nodeModule as { registerHooks?: (hooks: object) => void };
  const installOnThread = (): void => nodeModule.register(ownUrl('modules/hooks/hooks-thread'), { data: mode });
  if (registerHooks !== undefined) registerHooks(createHooks(mode));
  else if (!installInThread(createHooks(mode), installOnThread)) installOnThread();
}
