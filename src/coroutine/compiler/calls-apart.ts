// A task's fast form is one `try`, and V8 hoists nothing out of a loop that it has inlined there. Such a loop runs at
// half its speed, so a call that may reach one is made in a way that V8 cannot inline.
import type * as ES from 'estree';
import { functionOf, isModuleLevel } from './bindings.ts';
import { type Code, js, literal, mark } from './code.ts';
import { renderArguments } from './lower-call.ts';
import type { Lowering } from './lowering.ts';
import type { ModulePlan } from './module-plan.ts';
import { ancestorsOf, closureAround, isLoop, type Node, propertyName, unbound, walk } from './syntax.ts';

const Loops = { no: 0, perhaps: 1, yes: 2 } as const;

/** Gives undefined for a call that is better left as it is. */
export function callApart(lowering: Lowering, call: ES.SimpleCallExpression): Code | undefined {
  const { callee } = call;
  const { body, module } = lowering;
  if (call.optional || closureAround(call) !== body) return undefined;
  // In an inner loop, an import is more likely to be small, and the call to matter.
  const loop = ancestorsOf(call, body).find(isLoop);
  const enough = loop === undefined || lowering.hasSite(loop) ? Loops.perhaps : Loops.yes;
  if (loopsIn(module, callee, new Set()) < enough) return undefined;
  const receiver = callee.type === 'MemberExpression' ? lowering.expression(callee.object) : 'void 0';
  const name = literal(module.text.slice(callee.start, callee.end));
  const args = renderArguments(lowering, call.arguments);
  return js`${mark(call)}$apply($hidden(${lowering.expression(callee)}, ${name}), ${receiver}, [${args}])`;
}

function loopsIn(module: ModulePlan, given: Node, seen: Set<Node>): number {
  const { bindings } = module;
  const callee = unbound(given);
  if (bindings.apiName(callee) !== undefined || module.taskNamed(callee) !== undefined) return Loops.no;
  if (callee.type === 'MemberExpression') {
    const isImport = !callee.optional && propertyName(callee) !== undefined && bindings.isNamespace(callee.object);
    return isImport ? Loops.perhaps : Loops.no;
  }
  const variable = bindings.variableOf(callee);
  const fn = functionOf(variable);
  if (fn === undefined) return variable !== undefined && isModuleLevel(variable) ? Loops.perhaps : Loops.no;
  if (seen.size === seen.add(fn).size) return Loops.no;
  let most: number = Loops.no;
  walk(fn, (node) => {
    if (isLoop(node)) most = Loops.yes;
    else if (node.type === 'CallExpression') most = Math.max(most, loopsIn(module, node.callee, seen));
    return most < Loops.yes;
  });
  return most;
}
