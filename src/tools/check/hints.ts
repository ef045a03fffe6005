// What the source around an access or a call says of it.
import type * as ES from 'estree';
import type { SourceModule } from '../../coroutine/compiler/source-module.ts';
import { closureAround, type Node, propertyName } from '../../coroutine/compiler/syntax.ts';
import { Hint } from './place.ts';

const TAKES_BODY = /^(task|parallel\w+)$/;

export function hintsOf(call: ES.CallExpression, module: SourceModule): number {
  const { callee } = call;
  const isBlindCall = callee.type === 'MemberExpression' && isBlind(call, callee.object, module);
  return (isBlindCall ? Hint.blind : 0) | (isWait(call.parent) && isInBody(call, module) ? Hint.awaited : 0);
}

/** Whether a value that was read from `array` is dropped, or only goes into a store to the same array. */
export function isBlind(value: Node, array: Node, { text }: SourceModule): boolean {
  const isArray = ({ start, end }: Node): boolean => text.slice(start, end) === text.slice(array.start, array.end);
  let node = value;
  while (isWait(node.parent) || /^(Binary|Unary|Update)Expression$/.test(node.parent.type)) node = node.parent;
  const { parent } = node;
  if (parent.type === 'AssignmentExpression') {
    const { left } = parent;
    return parent.parent.type === 'ExpressionStatement' && left.type === 'MemberExpression' && isArray(left.object);
  }
  if (parent.type === 'CallExpression' && parent.arguments[1] === node) {
    const { callee } = parent;
    return callee.type === 'MemberExpression' && propertyName(callee) === 'set' && isArray(callee.object);
  }
  return parent.type === 'ExpressionStatement';
}

/** Whether working it out twice gives the same, with no effect. */
export function isRepeatable(node: Node): boolean {
  if (node.type === 'BinaryExpression') return isRepeatable(node.left) && isRepeatable(node.right);
  return node.type === 'Identifier' || node.type === 'Literal';
}

/** Whether a `?.` before this point may cut it short. */
export function mayBeSkipped(node: Node): boolean {
  if (node.type === 'MemberExpression') return node.optional || mayBeSkipped(node.object);
  return node.type === 'CallExpression' && (node.optional || mayBeSkipped(node.callee));
}

function isWait({ type }: Node): boolean {
  return type === 'AwaitExpression' || type === 'YieldExpression';
}

function isInBody(node: Node, { bindings }: SourceModule): boolean {
  const user = closureAround(node)?.parent;
  return user?.type === 'CallExpression' && TAKES_BODY.test(bindings.apiName(user.callee) ?? '');
}
