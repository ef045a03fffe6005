import { AsyncResource } from 'node:async_hooks';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Future } from '../base/future.ts';
import { setPollWords } from '../coroutine/unwinding.ts';
import { entrancesTo } from './cycles.ts';
import { expectImport, installHooks } from './hooks/install.ts';
import { differentCode, type Loader } from './loader.ts';
import { becomeWorker, UnguardedProgramError, watchLoad } from './loading.ts';
import { adoptModuleSetup, type ModuleSetup, moduleKeyOf, urlOfKey } from './program.ts';
import { findModule, type ModuleRecord, moduleAt } from './registry.ts';
import { readSourceIfAny } from './source.ts';

const NEEDS_A_BUILD_TOOL = ['ERR_MODULE_NOT_FOUND', 'ERR_INVALID_MODULE_SPECIFIER', 'ERR_UNKNOWN_FILE_EXTENSION'];

/**
 * Call once on each real worker, after it has imported untied's own modules and before any of the user's. The loader
 * is to be asked once for each module.
 */
export function prepareWorker(setup: ModuleSetup, pollWords: Int32Array): Loader {
  setPollWords(pollWords);
  becomeWorker();
  adoptModuleSetup(setup);
  // Settings that modules read from the arguments come out the same. A test for "am I the program?" still fails.
  process.argv = [process.execPath, fileURLToPath(import.meta.url), ...setup.args];
  installHooks('compile');

  // A module must not be taken for a part of the task that happens to need it first.
  const outsideTasks = new AsyncResource('untied.load');
  return {
    load(moduleKey) {
      const loaded = new Future<unknown>();
      outsideTasks.runInAsyncScope(() =>
        importModule(moduleKey).then(loaded.resolve.bind(loaded), loaded.reject.bind(loaded)),
      );
      return loaded;
    },
  };
}

async function importModule(key: string): Promise<ModuleRecord> {
  const url = urlOfKey(key);
  const path = fileURLToPath(url);
  // Mostly another module has imported it, and it is too late to choose how a cycle is entered.
  const hasBegun = findModule(key) !== undefined;
  if (!hasBegun) checkSource(key, url, path);
  try {
    await watchLoad(path, async () => {
      expectImport(path);
      for (const entrance of hasBegun ? [] : entrancesTo(path)) await import(pathToFileURL(entrance).href);
      await import(url.href);
    });
  } catch (error) {
    throw error instanceof UnguardedProgramError ? error : failedToLoad(path, error);
  }
  // Another module may have imported it before it changed.
  const module = moduleAt(url);
  if (module.key !== key) throw differentCode(url);
  return module;
}

function checkSource(key: string, url: URL, path: string): void {
  const source = readSourceIfAny(path);
  if (source === undefined) {
    throw new Error(`A worker needs the tasks of ${path}, but cannot read it. Give every node the same files.`);
  }
  if (moduleKeyOf(url, source) !== key) throw differentCode(url);
}

function failedToLoad(path: string, cause: unknown): Error {
  const reason = cause instanceof Error ? cause.message : String(cause);
  return new Error(`A worker could not load ${path}: ${reason}\n${adviceOn(path, cause)}`, { cause });
}

function adviceOn(path: string, cause: unknown): string {
  if (/\.(test|spec)\.\w+$/.test(path)) {
    return 'Workers cannot import a test file. Define the tasks in a module of their own, and import that in the test.';
  }
  if (NEEDS_A_BUILD_TOOL.includes((cause as NodeJS.ErrnoException | undefined)?.code ?? '')) {
    return (
      'Workers import files with no bundler. In modules with tasks, import only scripts and JSON: by a relative path, ' +
      'a package name, the "imports" field of package.json, or in TypeScript the "paths" of tsconfig.json.'
    );
  }
  return 'Workers import each module that defines tasks. Put what only the program needs under "if (isMain)".';
}
