// A handle that only its own body joins needs no object. Its variable holds the child's bare result, or a Future
// if the body was suspended at the spawn. No result is a thenable, so the two cannot be confused.
import type * as ES from 'estree';
import { type Bindings, fixedValueOf, isMutable, readyAt, usesOf, type Variable } from './bindings.ts';
import type { ImpliedSpawns } from './implied-spawns.ts';
import { isSpawn, isWait } from './sites.ts';
import {
  ancestorsOf,
  closureAround,
  contains,
  type FunctionNode,
  isLoop,
  isWritten,
  type Node,
  propertyName,
} from './syntax.ts';

export class BareHandles {
  private readonly body: FunctionNode;
  private readonly bindings: Bindings;
  private readonly impliedSpawns: ImpliedSpawns;

  constructor(body: FunctionNode, bindings: Bindings, impliedSpawns: ImpliedSpawns) {
    this.impliedSpawns = impliedSpawns;
    this.body = body;
    this.bindings = bindings;
  }

  /** Whether nothing but a join of this body ever sees the value of this expression. */
  isOnlyJoined(node: Node): boolean {
    const { parent } = node;
    if (parent.type === 'ExpressionStatement') return true;
    if (parent.type === 'VariableDeclarator') return this.holdsHandle(this.bindings.variableOf(parent.id));
    if (parent.type === 'ArrayExpression') return this.isList(parent);
    const list = this.listPushedBy(parent);
    return list === undefined ? this.isJoined(node) : this.holdsList(list);
  }

  /** Whether the value of this expression is a bare handle. */
  isHandle(node: Node): boolean {
    return isSpawn(node, this.bindings) ? this.isOnlyJoined(node) : this.holdsHandle(this.bindings.variableOf(node));
  }

  /** Whether the value of this expression is an array of bare handles. */
  isList(node: Node): boolean {
    if (node.type !== 'ArrayExpression') return this.holdsList(this.bindings.variableOf(node));
    if (!this.isJoinedBy(node, 'joinAll')) return false;
    return node.elements.every((item) => {
      if (item === null) return false;
      const variable = this.bindings.variableOf(item);
      // All or none of the elements are bare, so none may have a use that would need an object.
      if (variable === undefined) return isSpawn(item, this.bindings);
      return this.holdsSpawn(variable, (use) => use.parent === node || this.isJoined(use));
    });
  }

  /** Whether nothing uses this list after this join, so that the list itself can serve as the array of results. */
  isJoinedLast(list: Node): boolean {
    const variable = this.bindings.variableOf(list);
    if (variable === undefined) return true;
    const mayRepeat = ancestorsOf(list, variable.scope.block).some(
      (node) => isLoop(node) && !('right' in node && contains(node.right, list)),
    );
    return !mayRepeat && variable.scope.type !== 'for' && usesOf(variable).every((use) => use.start <= list.start);
  }

  private isJoinedBy(node: Node, api: 'join' | 'joinAll'): boolean {
    const call = node.parent;
    return this.bindings.isApiCall(call, api) && call.arguments.length === 1 && isWait(call.parent);
  }

  private isJoined(node: Node): boolean {
    return isWait(node.parent) || this.isJoinedBy(node, 'join');
  }

  private listPushedBy(call: Node): Variable | undefined {
    if (call.type !== 'CallExpression' || call.callee.type !== 'MemberExpression') return undefined;
    const pushesSpawns = propertyName(call.callee) === 'push' && call.arguments.every((a) => isSpawn(a, this.bindings));
    return pushesSpawns ? this.bindings.variableOf(call.callee.object) : undefined;
  }

  /** Whether all uses of a variable of this body come after its declaration, in the body itself, and pass the test. */
  private allUses(variable: Variable, test: (use: Node) => boolean): boolean {
    const { block } = variable.scope;
    if (isMutable(variable) || block.type === 'SwitchStatement' || !contains(this.body, block)) return false;
    return usesOf(variable).every(
      (use) => closureAround(use) === this.body && use.start >= readyAt(variable) && test(use),
    );
  }

  private holdsHandle(variable: Variable | undefined): boolean {
    if (variable === undefined) return false;
    const loop = variable.scope.block;
    if (loop.type === 'ForOfStatement') return this.holdsList(this.bindings.variableOf(loop.right));
    const isListed = ({ parent }: Node): boolean => parent.type === 'ArrayExpression' && this.isList(parent);
    return this.holdsSpawn(variable, (use) => this.isJoined(use) || isListed(use));
  }

  private holdsSpawn(variable: Variable, isHarmless: (use: Node) => boolean): boolean {
    const value = fixedValueOf(variable);
    const isSpawned = value !== undefined && (isSpawn(value, this.bindings) || this.impliedSpawns.has(value));
    return isSpawned && this.allUses(variable, isHarmless);
  }

  private holdsList(variable: Variable | undefined): boolean {
    const value = fixedValueOf(variable);
    if (variable === undefined || value?.type !== 'ArrayExpression' || value.elements.length > 0) return false;
    return this.allUses(variable, (use) => {
      const { parent } = use;
      if (parent.type === 'ForOfStatement') return this.joinsEach(parent);
      if (parent.type !== 'MemberExpression' || parent.object !== use) return this.isJoinedBy(use, 'joinAll');
      if (propertyName(parent) === 'length') return !isWritten(parent);
      return this.listPushedBy(parent.parent) === variable && (parent.parent as ES.CallExpression).callee === parent;
    });
  }

  private joinsEach({ left, await: awaitsEach }: ES.ForOfStatement): boolean {
    if (awaitsEach || left.type !== 'VariableDeclaration') return false;
    const item = this.bindings.variableOf(left.declarations[0].id);
    return item !== undefined && this.allUses(item, (use) => this.isJoined(use));
  }
}
