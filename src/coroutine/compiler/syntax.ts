import type * as ES from 'estree';
import { parseSync, visitorKeys } from 'oxc-parser';
import { syntaxError } from './lines.ts';

declare module 'estree' {
  interface BaseNodeWithoutComments {
    start: number;
    end: number;
    /** The program is its own parent. */
    parent: ES.Node;
  }
}

export type Node = ES.Node;
export type FunctionNode = ES.FunctionDeclaration | ES.FunctionExpression | ES.ArrowFunctionExpression;

export function hasModuleSyntax(text: string, path: string): boolean {
  return parseSync(path, text, { lang: 'js', sourceType: 'unambiguous' }).module.hasModuleSyntax;
}

export function parse(text: string, path: string, sourceType: 'module' | 'commonjs' = 'module'): ES.Program {
  const result = parseSync(path, text, { lang: 'js', sourceType, range: true, preserveParens: false });
  const error = result.errors.find(({ severity }) => severity === 'Error');
  if (error !== undefined) throw syntaxError(error.message, path, text, error.labels[0]?.start ?? 0);
  const program = result.program as unknown as ES.Program;
  program.parent = program;
  walk(program, (node) => {
    for (const child of childrenOf(node)) child.parent = node;
  });
  return program;
}

/** In source order, which for operands is also the order of evaluation. */
export function childrenOf(node: Node): Node[] {
  const fields = node as unknown as Record<string, Node | (Node | null)[] | null | undefined>;
  const children: Node[] = [];
  for (const key of visitorKeys[node.type]) {
    const field = fields[key];
    for (const child of Array.isArray(field) ? field : [field]) if (child) children.push(child);
  }
  // The keys are in source order, but a template lists all its texts before its expressions.
  return node.type === 'TemplateLiteral' ? children.sort((a, b) => a.start - b.start) : children;
}

/** Visits a node and all below it, except below a node for which `visit` gives false. */
export function walk(node: Node, visit: (node: Node) => unknown): void {
  if (visit(node) !== false) for (const child of childrenOf(node)) walk(child, visit);
}

/** The nodes around `node`, innermost first, up to but without `limit`. */
export function ancestorsOf(node: Node, limit?: Node): Node[] {
  const ancestors: Node[] = [];
  for (let inner = node; inner !== limit && inner.parent !== limit && inner.parent !== inner; inner = inner.parent) {
    ancestors.push(inner.parent);
  }
  return ancestors;
}

export function contains(outer: Node, inner: Node): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function isFunction(node: Node | null | undefined): node is FunctionNode {
  const type = node?.type;
  return type === 'FunctionDeclaration' || type === 'FunctionExpression' || type === 'ArrowFunctionExpression';
}

/** Whether code below this node may run at another time than the code around it. */
export function isClosure(node: Node): boolean {
  return isFunction(node) || node.type === 'ClassBody';
}

export function isLoop({ type }: Node): boolean {
  return /^(For|ForIn|ForOf|While|DoWhile)Statement$/.test(type);
}

export function closureAround(node: Node): Node | undefined {
  return ancestorsOf(node).find(isClosure);
}

export function isCallee(node: Node): boolean {
  const { parent } = node;
  if (parent.type === 'TaggedTemplateExpression') return parent.tag === node;
  return parent.type === 'CallExpression' && parent.callee === node;
}

/** `f` for `(0, f)`, which is how transpilers call an import. Anything else stays as it is. */
export function unbound(node: Node): Node {
  const isPair = node.type === 'SequenceExpression' && node.expressions.length === 2;
  return isPair && node.expressions[0].type === 'Literal' ? node.expressions[1] : node;
}

/** The name after the dot, or in brackets as a string. */
export function propertyName({ computed, property }: ES.MemberExpression): string | undefined {
  if (!computed) return property.type === 'Identifier' ? property.name : undefined;
  return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined;
}

/** Whether the node is assigned to, updated or deleted. */
export function isWritten(node: Node): boolean {
  const { parent } = node;
  switch (parent.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === node;
    case 'UnaryExpression':
      return parent.operator === 'delete';
    case 'Property':
      return parent.value === node && parent.parent.type === 'ObjectPattern';
    default:
      return ['UpdateExpression', 'ArrayPattern', 'RestElement'].includes(parent.type);
  }
}

/** A call in this place would take the parentheses of the `new`. */
export function followsNew(node: Node): boolean {
  const { parent } = node;
  if (parent.type === 'MemberExpression') return parent.object === node && followsNew(parent);
  return parent.type === 'NewExpression' && parent.callee === node;
}
