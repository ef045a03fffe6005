// The entry for `module.register`, where Node runs hooks on a thread of their own.
import { createHooks, type Hooks, type Mode } from './hooks.ts';
import { preloadToolchain } from './lazy-toolchain.ts';

let hooks: Hooks;

export async function initialize(mode: Mode): Promise<void> {
  if (!process.features.require_module) await preloadToolchain();
  hooks = createHooks(mode);
}

export const resolve: Hooks['resolve'] = (specifier, context, next) => hooks.resolve(specifier, context, next);
export const load: Hooks['load'] = (url, context, next) => hooks.load(url, context, next);
