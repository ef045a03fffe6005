// Finds the places at which a body can be suspended.
import type * as ES from 'estree';
import { type ApiCall, type Bindings, declarationKind, functionOf } from './bindings.ts';
import { globalNameOf } from './effects.ts';
import { ancestorsOf, type FunctionNode, isFunction, type Node, unbound, walk } from './syntax.ts';
import { Unsupported } from './unsupported.ts';

export type Wait = ES.AwaitExpression | ES.YieldExpression;

export type ForEachLoop = ES.ForInStatement | ES.ForOfStatement;

export function isWait(node: Node): node is Wait {
  return node.type === 'AwaitExpression' || node.type === 'YieldExpression';
}

/** The operand, or the handle that it joins. */
export function awaitedBy({ argument }: Wait, bindings: Bindings): Node {
  const operand = argument as Node;
  return bindings.isApiCall(operand, 'join') && operand.arguments.length === 1 ? operand.arguments[0] : operand;
}

export function isSpawn(node: Node, bindings: Bindings): node is ApiCall {
  return bindings.isApiCall(node, 'spawn') && node.arguments.length > 0 && node.arguments[0].type !== 'SpreadElement';
}

export function isPromiseAll(call: Node, bindings: Bindings, method = 'all'): boolean {
  if (call.type !== 'CallExpression' || call.arguments[0]?.type === 'SpreadElement') return false;
  return globalNameOf(call.callee, bindings) === `Promise.${method}`;
}

const CALLABLE_LOOPS = new Set<string | undefined>(['parallelFor', 'parallelReduce', 'parallelMap']);

export function callsLoop(node: ES.SimpleCallExpression, bindings: Bindings): boolean {
  return CALLABLE_LOOPS.has(bindings.apiName(node.callee));
}

/** Whether this is a call whose callee is worth testing for being a task. A loop counts as one. */
export function mayCallTask(node: ES.SimpleCallExpression, bindings: Bindings): boolean {
  if (node.optional) return false;
  if (bindings.apiName(node.callee) !== undefined) return callsLoop(node, bindings);
  const callee = unbound(node.callee);
  if (callee.type === 'MemberExpression') return !callee.computed && bindings.isNamespace(callee.object);
  const variable = bindings.variableOf(callee);
  if (variable === undefined || functionOf(variable) !== undefined) return false;
  return declarationKind(variable) !== 'ClassName';
}

/** Whether code of the body may still run after a `return` at this place: a `finally` block, or an iterator's end. */
export function isGuarded(node: Node, body: FunctionNode): boolean {
  return ancestorsOf(node, body).some(({ type }) => type === 'TryStatement' || type === 'ForOfStatement');
}

export function isReturned(node: Node, body: FunctionNode): boolean {
  const { parent } = node;
  if (parent.type === 'ConditionalExpression') return parent.test !== node && isReturned(parent, body);
  return parent.type === 'ReturnStatement' || body.body === node;
}

/** Whether the body ends by returning this, so that waiting for it here is the same as waiting afterwards. */
export function isTail(node: Node, body: FunctionNode): boolean {
  return isReturned(node, body) && !isGuarded(node, body);
}

/** Whether a loop's only sites are in what it iterates over, so that the loop itself can stay as written. */
export function waitsOnlyBeforeLoop(node: Node, suspending: ReadonlySet<Node>): boolean {
  if (node.type !== 'ForInStatement' && (node.type !== 'ForOfStatement' || node.await)) return false;
  return !suspending.has(node.left) && !suspending.has(node.body);
}

export function addSite(suspending: Set<Node>, site: Node, body: FunctionNode): void {
  for (const around of [site, ...ancestorsOf(site, body)]) suspending.add(around);
}

/** Gives the sites of a body and all the nodes around them. */
export function findSuspendingNodes(body: FunctionNode, bindings: Bindings): Set<Node> {
  const suspending = new Set<Node>();
  walk(body.body, (node) => {
    if (isFunction(node) || node.type === 'StaticBlock') return false;
    if (node.parent.type === 'PropertyDefinition' && node.parent.value === node) return false;
    if (node.type === 'YieldExpression' && !node.delegate) throw new Unsupported('it has a `yield` without `*`');
    const isSite =
      isWait(node) ||
      isSpawn(node, bindings) ||
      (node.type === 'ForOfStatement' && node.await) ||
      (node.type === 'CallExpression' && mayCallTask(node, bindings) && isTail(node, body));
    if (isSite) addSite(suspending, node, body);
    return true;
  });
  return suspending;
}
