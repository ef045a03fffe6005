// `node --import untied/register app.ts`
import { isMainThread } from 'node:worker_threads';

// Workers inherit the flag, and install hooks of their own.
if (isMainThread) {
  // What loads before the hooks need not pass through them.
  await import('../index.ts');
  const { installHooks } = await import('./hooks/install.ts');
  installHooks('loops');
}
