import { noteKernel } from '../thread/kernel-use.ts';
import { Fallback } from './fallback.ts';

export type KernelBody = (...args: never[]) => unknown;

const NOT_COMPILED =
  'this call of kernel() was not compiled. It must be at the top level of an ES module, and on the main thread the ' +
  'program must be started with `untied run` or `--import untied/register`';

/**
 * At the top level of a module: marks a function of numbers and typed arrays to be compiled to WebAssembly, with vector
 * instructions where they change no result. It gives what the function gives as JavaScript, to the bit, and runs as
 * JavaScript wherever it cannot be compiled or its arrays are not views of shared arrays.
 *
 * @example
 * const scale = kernel((x: Float64Array, factor: number) => {
 *   for (let i = 0; i < x.length; i++) x[i] *= factor;
 * });
 * const double = task(async (array: SharedArray<Float64Array>) => scale(await array.update(), 2));
 */
// biome-ignore lint/suspicious/noConfusingVoidType: the public contract
export function kernel<F extends (...args: never[]) => number | boolean | void>(body: F): F {
  if (!isToCompile(body)) return body;
  return new Fallback(body, body.name || 'anonymous', undefined).always(NOT_COMPILED) as F;
}

/** Checks the body of a new kernel. */
export function isToCompile(body: KernelBody): boolean {
  checkBody(body);
  if (process.env.UNTIED_NO_KERNELS) return false;
  noteKernel();
  return true;
}

export function checkBody(body: unknown): void {
  if (typeof body !== 'function') throw new TypeError(`kernel needs a function as its body, but got ${typeof body}.`);
}
