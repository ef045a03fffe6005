// Node 20 runs module hooks on a thread of their own, which takes as long to start as the worker that it serves. Its
// loader can call them directly, but only through a private interface. That line of Node no longer changes.
import { createRequire } from 'node:module';
import { OWN_ROOT } from '../own-files.ts';
import type { Hooks } from './hooks.ts';

const FLAG = '--expose-internals';

// biome-ignore lint/suspicious/noExplicitAny: Node publishes no types for these
type Internal = any;

/** What a worker must be started with for `installInThread` to work. */
export function flagsForInThreadHooks(): string[] {
  const isWanted = process.versions.node.startsWith('20.') && process.features.require_module;
  // The flag would be a way around the permission model.
  return isWanted && !('permission' in process) ? [FLAG] : [];
}

/** Says whether it could. If hooks of the user's are registered later, `installOnThread` is called first. */
export function installInThread({ resolve, load }: Hooks, installOnThread: () => void): boolean {
  const flag = process.execArgv.indexOf(FLAG);
  if (flag < 0 || flagsForInThreadHooks().length === 0) return false;
  // Child processes would inherit it.
  process.execArgv.splice(flag, 1);
  const hasOtherHooks = (process as Internal).moduleLoadList.includes('NativeModule internal/modules/esm/hooks');
  if (hasOtherHooks) return false;

  const require = createRequire(OWN_ROOT);
  const internal = (name: string): Internal => require(`internal/modules/esm/${name}`);
  const loader = internal('loader').getOrInitializeCascadedLoader();
  const { defaultResolve } = internal('resolve');
  const { defaultLoad, defaultLoadSync } = internal('load');
  const conditions = internal('utils').getDefaultConditions();
  const resolveSync = (specifier: string, parentURL: string, importAttributes: Internal): unknown =>
    resolve(specifier, { conditions, parentURL, importAttributes } as Internal, defaultResolve);
  const loadWith = (next: Internal) => (url: string, context: Internal) => {
    const loaded = load(url, context, next);
    return 'shortCircuit' in loaded ? { ...loaded, responseURL: url } : loaded;
  };
  loader.setCustomizations({
    allowImportMetaResolve: true,
    resolve: resolveSync,
    resolveSync,
    load: loadWith(defaultLoad),
    loadSync: loadWith(defaultLoadSync),
    importMetaInitialize: internal('initialize_import_meta').initializeImportMeta,
    forceLoadHooks() {},
    register(...args: unknown[]) {
      loader.setCustomizations(undefined);
      installOnThread();
      return loader.register(...args);
    },
  });
  return true;
}
