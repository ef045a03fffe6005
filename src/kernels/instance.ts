// Makes a function of what the back end gives.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { wasm } from '../base/web-assembly.ts';
import { type Slab, slabOfBuffer } from '../dsm/slab.ts';
import { cached } from '../modules/hooks/cache.ts';
import { ownUrl } from '../modules/own-files.ts';
import type * as Backend from './back/compile.ts';
import { GAVE_NOTHING, Global, type Order } from './plan.ts';

export type Entry = (...args: unknown[]) => unknown;

export interface Hooks {
  /** Whether the constants that are written into the code still hold. */
  isCurrent(): boolean;
  /** For arguments that the code is not for. */
  readonly otherwise: Entry;
  onFailedGuess(site: number): void;
  /** Runs what is left of a call. */
  finish(rest: Entry, args: unknown[], place: string): unknown;
}

const BACKEND_URL = ownUrl('kernels/back/compile');
const getterOf = (name: string) =>
  Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), name)?.get;
/** To look one of these up on a typed array takes V8 longer than to call it. */
const GETTERS = { bufferOf: getterOf('buffer'), offsetOf: getterOf('byteOffset'), lengthOf: getterOf('length') };
const remainder = (a: number, b: number): number => a % b;

/** Tests put a faulty one here. */
export const backend = {
  load: (): typeof Backend => createRequire(BACKEND_URL)(fileURLToPath(BACKEND_URL)),
  remember: cached,
};

/** Gives the reason if there can be none. */
export function entryFor(order: Order, slab: Slab, hooks: Hooks): Entry | string {
  const name = `kernel ${order.closure.plan.location} ${order.signature} ${order.widened}`;
  const text = backend.remember(name, [JSON.stringify(order)], () =>
    JSON.stringify(backend.load().compileKernel(order)),
  );
  const compiled: Backend.Compiled | string = JSON.parse(text as string);
  if (typeof compiled === 'string') return compiled;
  const functions = compiled.imports.map((each) => (each === '%' ? remainder : Reflect.get(Math, each.split('.')[1])));
  const module = new wasm.Module(Buffer.from(compiled.wasm, 'base64'));
  const { exports } = new wasm.Instance(module, { host: { ...functions, memory: slab.memory } });
  const run = exports.run as Entry;
  optimise(run);
  const afterNaN = exitHandler(order, exports as Record<number, { value: number }>, hooks);
  const parts = {
    ...GETTERS,
    run,
    slabOfBuffer,
    slab,
    isCurrent: hooks.isCurrent,
    afterNaN,
    otherwise: hooks.otherwise,
  };
  return new Function(...Object.keys(parts), compiled.entry)(...Object.values(parts));
}

/** V8 compiles a function at its first call, quickly and badly, and never replaces the code under a call that is running. */
function optimise(run: Entry): void {
  const isUsersChoice = process.execArgv.some((flag) => flag.includes('liftoff'));
  if (!isUsersChoice) setFlagsFromString('--no-liftoff');
  run(0);
  if (!isUsersChoice) setFlagsFromString('--liftoff');
}

function exitHandler(order: Order, globals: Record<number, { value: number }>, hooks: Hooks): Entry {
  const rests = new Map<number, Backend.Rest & { readonly fn: Entry }>();
  const take = (index: number): number => {
    const { value } = globals[index];
    globals[index].value = 0;
    return value;
  };
  const restAt = (site: number) => {
    const rest = backend.load().compileRest(order, site);
    return { ...rest, fn: new Function('saved', 'arrays', rest.source) as Entry };
  };
  return (...arrays) => {
    const site = take(Global.site);
    if (site === 0 || site === GAVE_NOTHING) return site === 0 ? Number.NaN : undefined;
    const rest = rests.get(site) ?? restAt(site);
    rests.set(site, rest);
    const saved = Array.from({ length: rest.saved }, (_, at) => globals[Global.variables + at].value);
    if (take(Global.failedGuess) === 0) return hooks.finish(rest.fn, [saved, arrays], rest.place);
    hooks.onFailedGuess(site);
    return rest.fn(saved, arrays);
  };
}
