// Calls and optional chains with a site inside: a method keeps its receiver, and `?.` skips the sites after it.
import type * as ES from 'estree';
import { isModuleLevel } from './bindings.ts';
import { type Code, isLocal, js, type Label, type Local, list, literal, mark } from './code.ts';
import { computeOperands, isStable, keepOperand, lowerExpression, operandsOf } from './lower-expression.ts';
import type { Lowering } from './lowering.ts';
import type { Node } from './syntax.ts';
import { Unsupported } from './unsupported.ts';

type Call = ES.SimpleCallExpression | ES.TaggedTemplateExpression;

export function renderArguments(lowering: Lowering, args: Node[]): Code {
  return list(args.map((arg) => (arg.type === 'SpreadElement' ? lowering.render(arg) : lowering.expression(arg))));
}

export function lowerCall(lowering: Lowering, call: Call): Code {
  const [callee, args] =
    call.type === 'CallExpression' ? [call.callee, call.arguments] : [call.tag, call.quasi.expressions];
  if (callee.type === 'ChainExpression') throw new Unsupported('it waits in a call of a `?.` chain in parentheses');
  if (callee.type !== 'MemberExpression') {
    computeOperands(lowering, [callee, ...args]);
  } else if (!args.some((arg) => lowering.hasSite(arg)) || isFixedMethod(lowering, callee)) {
    computeOperands(lowering, [...operandsOf(callee), ...args]);
  } else {
    if (call.type !== 'CallExpression') throw new Unsupported('it waits in a template whose tag is a method');
    keepOperand(lowering, callee.object);
    return callMethod(lowering, call, lookUp(lowering, callee, lowering.expression(callee.object)));
  }
  return lowering.expression(call);
}

/** Whether the method is as good looked up after the arguments, as `console.log` is. */
function isFixedMethod(lowering: Lowering, { object, computed }: ES.MemberExpression): boolean {
  if (computed || !isStable(lowering, object)) return false;
  const variable = lowering.bindings.variableOf(object);
  return variable === undefined || isModuleLevel(variable) || lowering.handles.isList(object);
}

interface Method {
  readonly receiver: Local;
  readonly method: Local;
}

function keyOf(lowering: Lowering, { computed, property }: ES.MemberExpression): Code {
  return computed ? lowerExpression(lowering, property) : literal((property as ES.Identifier).name);
}

function lookUp(lowering: Lowering, member: ES.MemberExpression, object: Code): Method {
  const receiver = lowering.keep(object);
  const key = member.computed ? lowering.keep(js`$toKey(${keyOf(lowering, member)})`) : keyOf(lowering, member);
  const method = lowering.temporary([receiver, key].filter(isLocal));
  method.packing = {
    save: js`$saveMethod(${method}, ${receiver}, ${key})`,
    restore: (saved) => js`$restoreMethod(${saved}, ${receiver}, ${key})`,
  };
  lowering.assign(method, js`${mark(member.property)}${receiver}[${key}]`);
  return { receiver, method };
}

function callMethod(lowering: Lowering, call: ES.SimpleCallExpression, { receiver, method }: Method): Code {
  computeOperands(lowering, call.arguments);
  const at = mark((call.callee as ES.MemberExpression).property);
  return js`${at}$apply(${method}, ${receiver}, [${renderArguments(lowering, call.arguments)}])`;
}

export function lowerChain(lowering: Lowering, chain: ES.ChainExpression): Code {
  const result = lowering.assign(lowering.temporary(), 'void 0');
  lowering.block((end) => lowering.assign(result, lowerLink(lowering, chain.expression, end)));
  return result;
}

function hasOptionalLink(node: Node): node is ES.MemberExpression | ES.SimpleCallExpression {
  if (node.type === 'MemberExpression') return node.optional || hasOptionalLink(node.object);
  return node.type === 'CallExpression' && (node.optional || hasOptionalLink(node.callee));
}

function lowerLink(lowering: Lowering, node: Node, end: Label): Code {
  if (!hasOptionalLink(node)) return lowerExpression(lowering, node);
  const skipIfAbsent = (link: { optional: boolean }, value: Local): Local => {
    if (link.optional) lowering.run(js`if (${value} === void 0 || ${value} === null) break ${end};`);
    return value;
  };
  const objectOf = (member: ES.MemberExpression): Local =>
    skipIfAbsent(member, lowering.keep(lowerLink(lowering, member.object, end)));

  if (node.type === 'MemberExpression') return js`${objectOf(node)}[${keyOf(lowering, node)}]`;
  if (node.callee.type === 'ChainExpression')
    throw new Unsupported('it waits in a call of a `?.` chain in parentheses');
  if (node.callee.type === 'MemberExpression') {
    const found = lookUp(lowering, node.callee, objectOf(node.callee));
    skipIfAbsent(node, found.method);
    return callMethod(lowering, node, found);
  }
  const callee = skipIfAbsent(node, lowering.keep(lowerLink(lowering, node.callee, end)));
  computeOperands(lowering, node.arguments);
  return js`${mark(node)}${callee}(${renderArguments(lowering, node.arguments)})`;
}
