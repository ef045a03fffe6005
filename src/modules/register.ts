// `node --import untied/register app.ts`
import { isMainThread } from 'node:worker_threads';

// Workers inherit the flag, and install hooks of their own.
if (isMainThread) {
  const { installHooks } = await import('./hooks/install.ts');
  installHooks('loops');
}
