// Finds the variables through which an array is only ever indexed. Nothing can tell such an array from an unfrozen copy.
import type * as ES from 'estree';
import { functionOf, isMutable, usesOf, type Variable } from './bindings.ts';
import type { ModulePlan } from './module-plan.ts';
import { contains, type FunctionNode, isCallee, isWritten, type Node, propertyName } from './syntax.ts';
import { boundToItsPlace } from './unsupported.ts';

/** Whether these functions read elements of the variable, perhaps in others of the module, and do no more than that and `length`. */
export function isIndexedOnly(module: ModulePlan, variable: Variable, functions: readonly Node[]): boolean {
  const uses: Node[] = usesOf(variable).filter((use) => functions.some((fn) => contains(fn, use)));
  const followed = new Set<Variable>();
  let isIndexed = false;
  // The loop also meets what it adds.
  for (const use of uses) {
    const { parent } = use;
    if (parent.type === 'MemberExpression' && parent.object === use) {
      if (!isRead(parent) || !(parent.computed || propertyName(parent) === 'length')) return false;
      isIndexed ||= parent.computed;
    } else if (parent.type === 'ForOfStatement' && parent.right === use) isIndexed = true;
    else {
      const parameter = parent.type === 'CallExpression' ? parameterFor(module, parent, use) : undefined;
      if (parameter === undefined) return false;
      if (followed.size < followed.add(parameter).size) uses.push(...usesOf(parameter));
    }
  }
  return isIndexed;
}

/** A method would get the array as its `this`. */
function isRead(member: Node): boolean {
  const whole = member.parent.type === 'ChainExpression' ? member.parent : member;
  return !isWritten(whole) && !isCallee(whole);
}

/** The variable in which a function or task of this module gets the argument, if that is its only way to it. */
function parameterFor(module: ModulePlan, call: ES.SimpleCallExpression, argument: Node): Variable | undefined {
  const { bindings } = module;
  const [callee, ...args] = bindings.isApiCall(call, 'spawn') ? call.arguments : [call.callee, ...call.arguments];
  const index = args.indexOf(argument as ES.Expression);
  if (index < 0 || args.slice(0, index).some(({ type }) => type === 'SpreadElement')) return undefined;
  const fn: FunctionNode | undefined = module.taskNamed(callee)?.body ?? functionOf(bindings.variableOf(callee));
  if (fn?.params[index]?.type !== 'Identifier' || boundToItsPlace(fn, bindings) !== undefined) return undefined;
  const parameter = bindings.variableOf(fn.params[index]) as Variable;
  return isMutable(parameter) ? undefined : parameter;
}
