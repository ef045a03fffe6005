// The `kernel(...)` calls of a module, and the code that takes the place of each.
import { type ApiCall, declarationKind, functionOf, type Variable } from '../../coroutine/compiler/bindings.ts';
import { type Code, js, list, literal, mark, verbatim } from '../../coroutine/compiler/code.ts';
import { nameGivenTo } from '../../coroutine/compiler/find-tasks.ts';
import type { SourceModule } from '../../coroutine/compiler/source-module.ts';
import { isClosure, isFunction, walk } from '../../coroutine/compiler/syntax.ts';
import type { KernelSource } from '../define.ts';
import { type Plan, Refusal } from '../plan.ts';
import { planKernel } from './statements.ts';

export interface KernelCall {
  readonly call: ApiCall;
  readonly name: string;
  readonly location: string;
  /** Or why there is none. */
  readonly plan: Plan | string;
  readonly outers: readonly Variable[];
}

export function findKernels(module: SourceModule): KernelCall[] {
  const kernels: KernelCall[] = [];
  walk(module.program, (call) => {
    if (!module.bindings.isApiCall(call, 'kernel')) return !isClosure(call);
    if (call.arguments.length === 1 && call.arguments[0].type !== 'SpreadElement') kernels.push(read(module, call));
    return true;
  });
  return kernels;
}

function read(module: SourceModule, call: ApiCall): KernelCall {
  const [argument] = call.arguments;
  const fn = isFunction(argument) ? argument : functionOf(module.bindings.variableOf(argument));
  const ownName =
    argument.type === 'Identifier' ? argument.name : argument.type === 'FunctionExpression' && argument.id?.name;
  const about = {
    call,
    name: nameGivenTo(call) ?? (ownName || 'anonymous'),
    location: module.locationOf(fn ?? argument),
  };
  try {
    if (fn === undefined) throw new Refusal('its body is not a function written in this module');
    return { ...about, ...planKernel(module, fn, about.name) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...about, plan: error.message, outers: [] };
  }
}

export function sourceOf({ name, location, plan, outers }: KernelCall): KernelSource {
  const imported = outers.flatMap((outer, index) => (declarationKind(outer) === 'const' ? [] : [index]));
  return {
    name,
    location,
    imported,
    ...(typeof plan === 'string' ? { refusal: plan } : { plan: JSON.stringify(plan) }),
  };
}

/** The outer names are read only at the first call, when they have their values. */
export function definitionOf(kernel: KernelCall, body: Code): Code {
  const readers = kernel.outers.map((outer) => js`() => ${verbatim(outer.name)}`);
  return js`${mark(kernel.call)}$defineKernel(${body}, ${literal(sourceOf(kernel))}, [${list(readers)}])`;
}
