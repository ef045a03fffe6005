// Dev servers and watching test runners run an edited module again in the same process. Workers cannot forget a module.
import { fileURLToPath } from 'node:url';
import { fingerprintOf } from './fingerprint.ts';
import { isMain } from './loading.ts';
import { forgetModule, type ModuleRecord, moduleAt } from './registry.ts';

const fingerprints = new WeakMap<ModuleRecord, string>();
/** Those that were compared in this run of their code. */
const compared = new Set<ModuleRecord>();
let replaceWorkers = (): void => {};

export function onEditedModule(listener: () => void): void {
  replaceWorkers = listener;
}

/** Like `moduleAt`. If the file or one that it imports has changed, the workers are replaced. */
export function currentModuleAt(url: URL): ModuleRecord {
  let module = moduleAt(url);
  if (!isMain || compared.has(module)) return module;
  const fingerprint = JSON.stringify(fingerprintOf(fileURLToPath(url)));
  if ((fingerprints.get(module) ?? fingerprint) !== fingerprint) {
    forgetModule(url);
    replaceWorkers();
    module = moduleAt(url);
  }
  fingerprints.set(module, fingerprint);
  if (compared.size === 0) queueMicrotask(() => compared.clear());
  compared.add(module);
  return module;
}
