// A thread does not inherit the hook that reads TypeScript.
import { installHooks } from '../../dist/modules/hooks/install.js';

installHooks('strip');

export const { fib, plainFib, queens, subtrees, ep, tiles, rows, blur, increment, syntaxTree, tile, brightness } =
  await import('./pool-jobs.ts');
export default increment;
