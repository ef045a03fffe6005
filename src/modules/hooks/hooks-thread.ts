// The entry for `module.register`, where Node runs hooks on a thread of their own.
import { preloadTsconfigReader } from '../../base/tsconfig.ts';
import { createHooks, type Hooks, type Mode } from './hooks.ts';
import { importingToolchain } from './lazy-toolchain.ts';

let hooks: Hooks;

export async function initialize(mode: Mode): Promise<void> {
  hooks = createHooks(mode);
  // Node 20 can require it there when it is needed.
  if (!process.versions.node.startsWith('20.')) await preloadTsconfigReader();
}

export const resolve: Hooks['resolve'] = (specifier, context, next) => hooks.resolve(specifier, context, next);
export const load: Hooks['load'] = (url, context, next) => importingToolchain(() => hooks.load(url, context, next));
