// A thread does not inherit the hooks that load TypeScript.
import { installHooks } from '../../dist/modules/hooks/install.js';

installHooks('strip');
await import('./worker.ts');
