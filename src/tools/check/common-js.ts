import Module, { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { notes } from './findings.ts';
import type instrument from './instrument.ts';
import { replace } from './replace.ts';

/** The module hooks do not see CommonJS, and a library may well be given a view. */
export function instrumentCommonJs(instrumenterUrl: string): void {
  const require = createRequire(instrumenterUrl);
  // The instrumenter's own dependencies come this way too.
  let isBusy = false;
  const rewritten = (source: string, path: string): string => {
    if (isBusy) return source;
    isBusy = true;
    try {
      return (require(fileURLToPath(instrumenterUrl)).default as typeof instrument)(source, pathToFileURL(path).href);
    } catch (error) {
      notes.add(`What ${path} does to views was not checked: ${(error as Error).message}`);
      return source;
    } finally {
      isBusy = false;
    }
  };
  replace(
    Module.prototype,
    '_compile',
    (compile) =>
      function (this: unknown, source: string, path: string, ...rest: unknown[]) {
        return compile.call(this, rewritten(source, path), path, ...rest);
      },
  );
}
