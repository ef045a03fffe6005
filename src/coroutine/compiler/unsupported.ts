import type * as ES from 'estree';
import { type Bindings, declarationKind, isAssignedTo, referencesTo, type Variable } from './bindings.ts';
import { ancestorsOf, contains, type FunctionNode, isFunction, type Node, walk } from './syntax.ts';

/** Thrown while compiling a body that must run natively. The message is the reason, as the user reads it. */
export class Unsupported extends Error {}

/** Whether `this` below the node is another one than beside it. */
function hasOwnThis(node: Node): boolean {
  if (node.parent.type === 'PropertyDefinition' && node.parent.value === node) return true;
  return node.type === 'StaticBlock' || (isFunction(node) && node.type !== 'ArrowFunctionExpression');
}

function contextName(node: Node, bindings: Bindings): string | undefined {
  if (node.type === 'ThisExpression') return 'this';
  if (node.type === 'Super') return 'super';
  if (node.type === 'MetaProperty' && node.meta.name === 'new') return 'new.target';
  if (node.type !== 'Identifier' || node.name !== 'arguments') return undefined;
  return bindings.variableOf(node) === undefined ? undefined : 'arguments';
}

/** Why the text of a function would mean something else in another place, if it would. */
export function boundToItsPlace(fn: FunctionNode, bindings: Bindings): string | undefined {
  let used: string | undefined;
  walk(fn, (node) => {
    const name = contextName(node, bindings);
    if (name !== undefined && ![node, ...ancestorsOf(node, fn)].some(hasOwnThis)) used ??= name;
    if (node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === 'eval') {
      used ??= 'eval';
    }
    if (node.type === 'PrivateIdentifier' && !ancestorsOf(node, fn).some(({ type }) => type === 'ClassBody')) {
      used ??= `#${node.name}`;
    }
  });
  return used === undefined ? undefined : `it uses \`${used}\``;
}

export function checkFunction(fn: FunctionNode, bindings: Bindings): void {
  if (fn.async && fn.generator) throw new Unsupported('it is an async generator');
  const reason = boundToItsPlace(fn, bindings);
  if (reason !== undefined) throw new Unsupported(reason);
  const ownName = fn.type === 'FunctionExpression' && fn.id ? bindings.variableOf(fn.id) : undefined;
  if (ownName !== undefined && ownName.references.length > 0) {
    throw new Unsupported(`inside it, '${ownName.name}' is the plain function and not the task; drop that name`);
  }
}

/** For a function of a file with no 'use strict', whose lowering would follow the strict rules. */
export function checkSloppyFunction(fn: FunctionNode): void {
  walk(fn, (node) => {
    const { parent } = node;
    const isInBlock = node.type === 'FunctionDeclaration' && node !== fn && !isFunction(parent.parent);
    const isOwnDirective = 'directive' in node && typeof node.directive === 'string' && parent.parent === fn;
    if (isInBlock || isOwnDirective || node.type === 'WithStatement')
      throw new Unsupported("it has `with`, a directive or a function in a block, and its file has no 'use strict'");
  });
}

/** Checks a variable whose declaration is about to be rewritten. */
export function checkVariable(variable: Variable, fn: FunctionNode): void {
  const { name, defs } = variable;
  const kind = declarationKind(variable);
  if (kind?.endsWith('using')) throw new Unsupported(`it declares '${name}' with \`${kind}\``);
  if (kind === 'const' && isAssignedTo(variable)) throw new Unsupported(`it assigns to the constant '${name}'`);
  if (kind === 'Parameter' && defs.length > 1 && fn.params.some(({ type }) => type !== 'Identifier')) {
    throw new Unsupported(`it declares its parameter '${name}' again`);
  }
}

export function checkLoopSource(loop: ES.ForInStatement | ES.ForOfStatement, bindings: Bindings): void {
  for (const variable of (bindings.scopeOf(loop)?.variables ?? []) as Variable[]) {
    if (referencesTo(variable).some((id) => contains(loop.right, id))) {
      throw new Unsupported(`a loop over '${variable.name}' declares '${variable.name}' too`);
    }
  }
}
