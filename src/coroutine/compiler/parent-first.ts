// V8 makes the object of `{ left: grow(), right: grow() }` before it makes the calls, so a tree lies in memory in the order
// in which it is walked. A task starts its children before it reaches its literal, and a walk would take twice as long.
import type * as ES from 'estree';
import { fixedValueOf } from './bindings.ts';
import { type Code, js, type Local, list, literal } from './code.ts';
import { computeOperands, operandsOf } from './lower-expression.ts';
import type { Lowering } from './lowering.ts';
import { isSpawn, isWait } from './sites.ts';
import { contains, isFunction, type Node } from './syntax.ts';

/** An object literal that holds results of the task that returns it. */
export class TreeNode {
  /** The statement that starts its first child. */
  readonly firstStatement: Node;
  readonly node: ES.ObjectExpression;
  private readonly lowering: Lowering;
  private readonly local: Local;

  /** Gives undefined unless the statements end by returning one, whose children they start. */
  static endingIn(lowering: Lowering, statements: Node[]): TreeNode | undefined {
    const last = statements.at(-1);
    const node = last?.type === 'ReturnStatement' ? last.argument : undefined;
    if (node?.type !== 'ObjectExpression' || !node.properties.every(isAssignable)) return undefined;
    const starts = operandsOf(node).flatMap((value) => recursionBehind(lowering, value) ?? []);
    const first = statements.find((statement) => starts.some((start) => contains(statement, start)));
    return first && new TreeNode(lowering, node, first);
  }

  private constructor(lowering: Lowering, node: ES.ObjectExpression, firstStatement: Node) {
    this.lowering = lowering;
    this.node = node;
    this.firstStatement = firstStatement;
    this.local = lowering.temporary();
    lowering.buildsTree = true;
  }

  /** A field that starts as a small integer can still become one for unboxed doubles. */
  make(): void {
    this.lowering.assign(this.local, js`{ ${list(this.keys.map((key) => js`${key}: 0`))} }`);
  }

  /** Like `lowerExpression` for the literal. */
  fill(): Code {
    const { lowering, local, keys } = this;
    const values = operandsOf(this.node);
    computeOperands(lowering, values);
    const stores = values.map((value, index) => js`${local}[${keys[index]}] = ${lowering.expression(value)}`);
    return js`(${list([...stores, local])})`;
  }

  private get keys(): Code[] {
    return this.node.properties.map((property) => literal(keyOf(property as ES.Property)));
  }
}

function keyOf({ key }: ES.Property): string {
  return key.type === 'Identifier' ? key.name : String((key as ES.Literal).value);
}

/** A function or a class would take its name from the key. */
function isAssignable(property: ES.Property | ES.SpreadElement): boolean {
  if (property.type !== 'Property' || property.computed) return false;
  return !isFunction(property.value) && property.value.type !== 'ClassExpression' && keyOf(property) !== '__proto__';
}

/** The call or spawn of the body's own task whose result this is. */
function recursionBehind(lowering: Lowering, value: Node): Node | undefined {
  const { bindings, module, body } = lowering;
  const seen = new Set<Node>();
  for (let node: Node | null | undefined = value; node && !seen.has(node); ) {
    seen.add(node);
    if (isWait(node)) node = node.argument;
    else if (bindings.isApiCall(node, 'join')) node = node.arguments[0];
    else if (node.type !== 'CallExpression') node = fixedValueOf(bindings.variableOf(node));
    else {
      const callee = isSpawn(node, bindings) ? node.arguments[0] : (node as ES.CallExpression).callee;
      return module.taskNamed(callee)?.body === body ? node : undefined;
    }
  }
  return undefined;
}
