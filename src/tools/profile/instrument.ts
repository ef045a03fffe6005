// Rewrites a module so that each function of a loop tells what it captures, which the profiler weighs.
import MagicString from 'magic-string';
import { findLoopArguments, planLiftings } from '../../coroutine/compiler/find-loops.ts';
import { NAMES_A_LOOP } from '../../modules/hooks/hooks.ts';
import { localsGetter, rewrite } from '../serial/rewriting.ts';

export default function instrument(source: string, url: string): string | undefined {
  if (!NAMES_A_LOOP.test(source)) return undefined;
  return rewrite(source, url, (module) => {
    const code = new MagicString(module.text);
    for (const [{ start, end }, lifting] of planLiftings(module.bindings, findLoopArguments(module))) {
      if (typeof lifting === 'string' || lifting.captured.length === 0) continue;
      code.appendRight(start, '$untiedCapturing(').prependLeft(end, `, ${localsGetter(lifting)})`);
    }
    return code;
  });
}
