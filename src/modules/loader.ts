import { fileURLToPath } from 'node:url';
import { type Future, fulfilled, rejected } from '../base/future.ts';
import { urlOfKey } from './program.ts';
// A thread that meets module needs must be able to decode what has them.
import './references.ts';
import { findModule, findModuleByUrl } from './registry.ts';

/** Meets a 'module' need. */
export interface Loader {
  /** Already fulfilled for a module that is loaded. Decoding takes the value as it is given. */
  load(moduleKey: string): Future<unknown>;
}

/** For every thread but a real worker. It imports nothing, since the module would run with `isMain` true. */
export const definedLoader: Loader = {
  load(moduleKey) {
    const module = findModule(moduleKey);
    if (module !== undefined) return fulfilled(module);
    const url = urlOfKey(moduleKey);
    if (findModuleByUrl(url) !== undefined) return rejected(differentCode(url));
    return rejected(
      new Error(
        `The main thread got a task or a portable class from ${fileURLToPath(url)}, but has not imported that ` +
          'module. Import it in the program before the value arrives.',
      ),
    );
  },
};

export function differentCode(url: URL): Error {
  return new Error(
    `The task code in ${fileURLToPath(url)} differs from the version that another thread or node loaded. ` +
      'Give every node the same files, and restart the program after changing them.',
  );
}
