import { createRequire, register } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { hookCommonJs } from '../../modules/hooks/common-js.ts';
import { synchronousHooks } from '../../modules/hooks/synchronous.ts';
import { ownUrl } from '../../modules/own-files.ts';
import * as api from './api.ts';
import type { Rewrite } from './hooks.ts';

/** Is told of a CommonJS file that could not be rewritten, and so runs as it is. */
export type Unread = (path: string, error: Error) => void;

/** `rewriter` is the URL of a module whose default export is a `Rewrite`. */
export async function installToolHooks(rewriter: string, onUnread?: Unread): Promise<void> {
  const registerHooks = synchronousHooks();
  if (registerHooks === undefined) register(ownUrl('tools/serial/hooks'), { data: rewriter });
  else {
    const { initialize, resolve, loadSync } = await import('./hooks.ts');
    await initialize(rewriter);
    registerHooks({ resolve, load: loadSync });
  }
  // The rewriter's own dependencies come this way too.
  let isBusy = false;
  hookCommonJs(api, (source, path) => {
    if (isBusy) return undefined;
    isBusy = true;
    try {
      return (createRequire(rewriter)(fileURLToPath(rewriter)).default as Rewrite)(source, pathToFileURL(path).href);
    } catch (error) {
      return void onUnread?.(path, error as Error);
    } finally {
      isBusy = false;
    }
  });
}
