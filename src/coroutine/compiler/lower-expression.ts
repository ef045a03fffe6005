// Takes the sites out of an expression. Each function adds the steps up to the last site, and gives the code for the
// rest, which must be evaluated before anything else.
import type * as ES from 'estree';
import { declarationKind, isModuleLevel, isMutable } from './bindings.ts';
import { type Code, js, type Local, mark, verbatim } from './code.ts';
import { lowerCall, lowerChain } from './lower-call.ts';
import { lowerSite } from './lower-site.ts';
import type { Lowering } from './lowering.ts';
import { childrenOf, isCallee, isFunction, type Node } from './syntax.ts';
import { Unsupported } from './unsupported.ts';

/** `into` may receive the value, if that saves a copy. */
export function lowerExpression(lowering: Lowering, node: Node, into?: Local): Code {
  if (!lowering.hasSite(node)) return lowering.expression(node);
  const result = lowerSite(lowering, node, into);
  if (result !== undefined) return result;
  switch (node.type) {
    case 'LogicalExpression':
      return lowering.hasSite(node.right) ? lowerLogical(lowering, node) : lowerFirst(lowering, node, node.left);
    case 'ConditionalExpression':
      return lowerConditional(lowering, node);
    case 'SequenceExpression':
      for (const effect of node.expressions.slice(0, -1)) lowerEffect(lowering, effect);
      // The comma stays, since `(0, object.method)()` has no receiver.
      return js`(0, ${lowerExpression(lowering, node.expressions[node.expressions.length - 1])})`;
    case 'AssignmentExpression':
      return lowerAssignment(lowering, node);
    case 'ChainExpression':
      return lowerChain(lowering, node);
    case 'CallExpression':
    case 'TaggedTemplateExpression':
      return lowerCall(lowering, node);
    case 'ClassExpression':
      throw new Unsupported('it waits inside a class definition');
    default:
      computeOperands(lowering, operandsOf(node));
      return lowering.expression(node);
  }
}

export function lowerEffect(lowering: Lowering, node: Node): void {
  // A target in parentheses does not give its name to a function or class.
  const isPlain = node.type === 'AssignmentExpression' && node.operator === '=' && node.left.start === node.start;
  if (isPlain && lowering.unboxedLocal(node.left)) {
    assignPattern(lowering, node.left, lowerValueFor(lowering, node.left, node.right));
    return;
  }
  const rest = lowerExpression(lowering, node);
  if (!lowering.temporaries.includes(rest as Local)) lowering.run(js`${rest};`);
}

export function lowerValueFor(lowering: Lowering, target: Node, value: Node, into?: Local): Code {
  return lowering.hasSite(value) ? lowerExpression(lowering, value, into) : lowering.valueFor(target, value);
}

export function assignPattern(lowering: Lowering, pattern: Node, value: Code): void {
  if (lowering.hasSite(pattern)) throw new Unsupported('it waits inside a destructuring pattern or a loop target');
  const local = lowering.unboxedLocal(pattern);
  if (local !== undefined) lowering.assign(local, value);
  else
    lowering.add({
      is: 'plain',
      code: js`${mark(pattern)}(${lowering.render(pattern)} = ${value});`,
      sets: targetsIn(lowering, pattern),
    });
}

function targetsIn(lowering: Lowering, pattern: Node): Local[] {
  if (pattern.type === 'Identifier') return [lowering.unboxedLocal(pattern) ?? []].flat();
  if (pattern.type === 'MemberExpression') return [];
  if (pattern.type === 'Property') return targetsIn(lowering, pattern.value);
  if (pattern.type === 'AssignmentPattern') return targetsIn(lowering, pattern.left);
  return childrenOf(pattern).flatMap((part) => targetsIn(lowering, part));
}

export function operandsOf(node: Node): Node[] {
  switch (node.type) {
    case 'MemberExpression':
      return node.computed ? [node.object, node.property] : [node.object];
    case 'ObjectExpression':
      return node.properties.flatMap((property): Node[] => {
        if (property.type === 'SpreadElement') return [property];
        return property.computed ? [property.key, property.value] : [property.value];
      });
    case 'TemplateLiteral':
      return node.expressions;
    case 'UpdateExpression':
      return operandsOf(node.argument);
    case 'UnaryExpression':
      if (node.operator !== 'delete') return [node.argument];
      if (node.argument.type === 'ChainExpression') throw new Unsupported('it waits inside `delete` with `?.`');
      return node.argument.type === 'MemberExpression' ? operandsOf(node.argument) : [node.argument];
    default:
      return childrenOf(node).filter(({ type }) => type !== 'PrivateIdentifier');
  }
}

/** Lowers the last operand that has a site, having kept the values of those before it. */
export function computeOperands(lowering: Lowering, operands: Node[]): void {
  const last = operands.findLastIndex((operand) => lowering.hasSite(operand));
  if (last < 0) return;
  for (const operand of operands.slice(0, last)) keepOperand(lowering, operand);
  const operand = operands[last].type === 'SpreadElement' ? operands[last].argument : operands[last];
  lowering.computed.set(operand, lowerExpression(lowering, operand));
}

/** Evaluates an operand now, with whatever its place does to it, and notes where its value is. */
export function keepOperand(lowering: Lowering, node: Node): void {
  if (lowering.computed.has(node)) return;
  const { parent } = node;
  const keep = (operand: Node, convert: (value: Code) => Code): void => {
    lowering.computed.set(operand, lowering.keep(convert(lowerExpression(lowering, operand))));
  };
  if (node.type === 'SpreadElement') {
    keep(node.argument, (value) => (parent.type === 'ObjectExpression' ? js`{ ...${value} }` : js`[...${value}]`));
  } else if (node.type === 'Literal' || isFunction(node)) {
    // Nothing can tell when these are evaluated.
  } else if (parent.type === 'TemplateLiteral' && parent.parent.type !== 'TaggedTemplateExpression') {
    keep(node, (value) => [verbatim('`$'), '{', value, '}`']);
  } else if (parent.type === 'Property' && parent.key === node) {
    keep(node, (value) => js`$toKey(${value})`);
  } else if (!isStable(lowering, node)) {
    keep(node, (value) => value);
  }
}

/** Whether reading the name later gives the same. What belongs to a worker is read late, and so stays out of frames. */
export function isStable(lowering: Lowering, node: Node): boolean {
  if (node.type !== 'Identifier' || lowering.module.lifted.has(node)) return false;
  const variable = lowering.bindings.variableOf(node);
  if (variable === undefined || declarationKind(variable) === 'ImportBinding') {
    const { parent } = node;
    const isReceiver = parent.type === 'MemberExpression' && parent.object === node;
    return isCallee(node) || isReceiver || (parent.type === 'NewExpression' && parent.callee === node);
  }
  return !isMutable(variable) && (isModuleLevel(variable) || lowering.unboxedLocal(node) !== undefined);
}

function lowerFirst(lowering: Lowering, node: Node, first: Node): Code {
  computeOperands(lowering, [first]);
  return lowering.expression(node);
}

function goesOn(operator: string, value: Code): Code {
  if (operator === '??') return js`${value} === void 0 || ${value} === null`;
  return operator === '&&' ? value : js`!${value}`;
}

function lowerLogical(lowering: Lowering, { left, operator, right }: ES.LogicalExpression): Code {
  const result = lowering.keep(lowerExpression(lowering, left));
  lowering.branch(goesOn(operator, result), () => lowering.assign(result, lowerExpression(lowering, right)));
  return result;
}

function lowerConditional(lowering: Lowering, node: ES.ConditionalExpression): Code {
  if (!lowering.hasSite(node.consequent) && !lowering.hasSite(node.alternate))
    return lowerFirst(lowering, node, node.test);
  const result = lowering.temporary();
  const choose = (branch: Node) => () => lowering.assign(result, lowerExpression(lowering, branch, result));
  lowering.branch(lowerExpression(lowering, node.test), choose(node.consequent), choose(node.alternate));
  return result;
}

function lowerAssignment(lowering: Lowering, node: ES.AssignmentExpression): Code {
  const { left, right } = node;
  const targetParts = left.type === 'MemberExpression' ? operandsOf(left) : [];
  if (targetParts.length === 0 && lowering.hasSite(left))
    throw new Unsupported('it waits inside a destructuring pattern');
  if (node.operator === '=' || !lowering.hasSite(right)) {
    computeOperands(lowering, [...targetParts, right]);
    return lowering.expression(node);
  }
  for (const part of targetParts) keepOperand(lowering, part);
  const operator = node.operator.slice(0, -1);
  const old = lowering.assign(lowering.temporary(), lowering.render(left));
  const store = (value: Code): Code => js`(${lowering.unboxedLocal(left)?.name ?? lowering.render(left)} = ${value})`;
  if (!['&&', '||', '??'].includes(operator)) return store(js`${old} ${operator} ${lowerExpression(lowering, right)}`);
  lowering.branch(goesOn(operator, old), () => lowering.assign(old, store(lowerExpression(lowering, right))));
  return old;
}
