// Finds the functions that are given to parallel loops, and what each takes with it to another worker.
import type * as ES from 'estree';
import {
  type Bindings,
  freeReferences,
  functionOf,
  isModuleLevel,
  isMutable,
  readyAt,
  type Scope,
  usesOf,
  type Variable,
} from './bindings.ts';
import { nameGivenTo } from './find-tasks.ts';
import type { SourceModule } from './source-module.ts';
import { ancestorsOf, closureAround, type FunctionNode, isFunction, type Node, walk } from './syntax.ts';
import { boundToItsPlace } from './unsupported.ts';

export type LoopRole = 'loop body' | 'combine';

const FUNCTION_ARGUMENTS = new Map<string | undefined, Record<number, LoopRole>>([
  ['parallelFor', { 2: 'loop body' }],
  ['parallelReduce', { 3: 'loop body', 4: 'combine' }],
  ['parallelMap', { 1: 'loop body' }],
  ['scan', { 1: 'combine' }],
]);

export interface LoopArgument {
  readonly argument: ES.Expression;
  readonly role: LoopRole;
  readonly name: string;
}

export interface Lifting {
  /** The function to compile. Without one, the lifted function calls the argument by its name. */
  readonly body: FunctionNode | undefined;
  /** The locals around it that travel by value. */
  readonly captured: Variable[];
  /** The local functions that it calls, which are made again from their source. */
  readonly carried: Variable[];
}

export function findLoopArguments({ program, bindings }: SourceModule): LoopArgument[] {
  const found: LoopArgument[] = [];
  walk(program, (call) => {
    if (call.type !== 'CallExpression') return;
    const loop = bindings.apiName(call.callee);
    const roles = FUNCTION_ARGUMENTS.get(loop) ?? {};
    for (const [index, argument] of call.arguments.entries()) {
      if (argument.type === 'SpreadElement') break;
      const role = roles[index];
      if (role === undefined) continue;
      const ownName = argument.type === 'Identifier' ? argument.name : undefined;
      const what = `${loop} ${role === 'combine' ? role : 'body'}`;
      found.push({ argument, role, name: ownName ?? [what, ...enclosingName(call)].join(' in ') });
    }
  });
  return found;
}

function enclosingName(call: Node): string[] {
  const names = ancestorsOf(call)
    .filter(isFunction)
    .map(
      (fn) =>
        ('id' in fn ? fn.id?.name : undefined) ?? nameGivenTo(fn.parent.type === 'CallExpression' ? fn.parent : fn),
    )
    .filter((name) => name !== undefined);
  return names.slice(-1);
}

/** Says how each argument is lifted, or why it is not. */
export function planLiftings(bindings: Bindings, loops: LoopArgument[]): Map<Node, Lifting | string> {
  // A helper that one loop cannot carry is carried by none, so a nested loop needs nothing that the outer one lacks.
  const leftBehind = new Set<Variable>();
  const canCarry = (variable: Variable): boolean => !leftBehind.has(variable) && isSelfContained(bindings, variable);
  for (;;) {
    const before = leftBehind.size;
    const plans = new Map(loops.map(({ argument }) => [argument as Node, plan(bindings, argument, canCarry)]));
    for (const [argument, lifting] of plans) {
      if (typeof lifting === 'string') continue;
      const named = bindings.variableOf(argument);
      for (const helper of named && !isModuleLevel(named) ? [named, ...lifting.carried] : lifting.carried) {
        const needs = freeLocals(bindings, functionOf(helper) as FunctionNode);
        if (needs.some((need) => lifting.captured.includes(need) && !isAvailable(bindings, need, argument))) {
          leftBehind.add(helper);
        }
      }
    }
    if (leftBehind.size === before) return plans;
  }
}

function plan(bindings: Bindings, argument: Node, canCarry: (variable: Variable) => boolean): Lifting | string {
  if (isFunction(argument)) {
    return boundToItsPlace(argument, bindings) ?? gather(bindings, argument, freeLocals(bindings, argument), canCarry);
  }
  let root: Node = argument;
  while (root.type === 'MemberExpression' && !root.computed && root.property.type === 'Identifier') root = root.object;
  if (root.type !== 'Identifier') return 'it is neither a function literal nor a name';
  const variable = bindings.variableOf(root);
  const body = root === argument ? functionOf(variable) : undefined;
  if (variable === undefined || isModuleLevel(variable)) {
    if (variable !== undefined && isMutable(variable)) return `'${root.name}' may hold another function on each worker`;
    const isCompilable = body !== undefined && boundToItsPlace(body, bindings) === undefined;
    return { body: isCompilable ? body : undefined, captured: [], carried: [] };
  }
  if (body === undefined || !canCarry(variable)) return `'${root.name}' is a local value, known only at run time`;
  const direct = gather(bindings, body, freeLocals(bindings, body), canCarry);
  return direct.carried.includes(variable) ? { ...direct, body: undefined } : direct;
}

function gather(
  bindings: Bindings,
  body: FunctionNode,
  needs: Variable[],
  canCarry: (v: Variable) => boolean,
): Lifting {
  const lifting: Lifting = { body, captured: [], carried: [] };
  const all = new Set(needs);
  for (const variable of all) {
    const helper = canCarry(variable) ? functionOf(variable) : undefined;
    (helper ? lifting.carried : lifting.captured).push(variable);
    if (helper) for (const need of freeLocals(bindings, helper)) all.add(need);
  }
  return lifting;
}

function freeLocals(bindings: Bindings, fn: FunctionNode): Variable[] {
  return freeReferences(bindings.scopeOf(fn) as Scope)
    .map((id) => bindings.variableOf(id))
    .filter((variable) => variable !== undefined)
    .filter((variable) => !isModuleLevel(variable) && variable.scope.block !== fn);
}

/** A copy of the function serves as well as the original: it is only called or passed, and has no properties. */
function isSelfContained(bindings: Bindings, variable: Variable): boolean {
  const fn = functionOf(variable);
  if (fn === undefined || boundToItsPlace(fn, bindings) !== undefined) return false;
  return usesOf(variable).every(({ parent }) => parent.type === 'CallExpression');
}

function isAvailable(bindings: Bindings, variable: Variable, place: Node): boolean {
  if (!bindings.isVisible(variable, place)) return false;
  const declaration = variable.identifiers[0];
  return closureAround(declaration) !== closureAround(place) || readyAt(variable) <= place.start;
}
