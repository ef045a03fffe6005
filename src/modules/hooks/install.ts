import nodeModule from 'node:module';
import { PLATFORM } from '../../base/platform.ts';
import * as api from '../../index.ts';
import { ownUrl } from '../own-files.ts';
import { hookBun } from './bun.ts';
import { compileCommonJs, hookCommonJs } from './common-js.ts';
import { createHooks, type Mode } from './hooks.ts';
import { installInThread } from './in-thread.ts';
import { toolchain } from './lazy-toolchain.ts';
import { synchronousHooks } from './synchronous.ts';

let installed = false;

/** Call it with a file before importing that. */
export let expectImport = (_path: string): void => {};

/** From now on this thread can import TypeScript, and its stacks show the files as they were written. */
export function installHooks(mode: Mode): void {
  if (installed) return;
  installed = true;
  process.setSourceMapsEnabled(true);
  hookCommonJs(api, (source, path) => compileCommonJs(source, path, mode));
  // Deno cannot load it from inside a hook.
  if (PLATFORM === 'Deno') toolchain();
  const registerHooks = synchronousHooks();
  const installOnThread = (): void => nodeModule.register(ownUrl('modules/hooks/hooks-thread'), { data: mode });
  if (PLATFORM === 'Bun') expectImport = hookBun(api, mode);
  else if (registerHooks !== undefined) registerHooks(createHooks(mode));
  else if (!installInThread(createHooks(mode), installOnThread)) installOnThread();
}
