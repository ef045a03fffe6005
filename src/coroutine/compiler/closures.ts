// How the closures of a body relate to its variables. The README says why each case is treated as it is.
import type * as ES from 'estree';
import { freeReferences, functionOf, readyAt, type Scope, usesOf, type Variable } from './bindings.ts';
import type { ModulePlan } from './module-plan.ts';
import {
  ancestorsOf,
  contains,
  type FunctionNode,
  isCallee,
  isClosure,
  isFunction,
  type Node,
  propertyName,
  walk,
} from './syntax.ts';

/** Methods that are done with their callback when they return. */
const SYNCHRONOUS_METHODS = new Set(
  `map flatMap forEach filter find findIndex findLast findLastIndex some every reduce reduceRight sort toSorted
   replace replaceAll`.split(/\s+/),
);
const SYNCHRONOUS_STATICS = /^(\w*Array\.from|(Object|Map)\.groupBy|JSON\.(parse|stringify))$/;

export class Closures {
  /** Local functions that never outlive a call, and so are made again whenever the body resumes. */
  readonly helpers = new Map<Node, Variable>();
  private readonly module: ModulePlan;
  private readonly body: FunctionNode;

  /** `variables` are those that a frame may hold. */
  constructor(module: ModulePlan, body: FunctionNode, variables: Variable[]) {
    this.module = module;
    this.body = body;
    for (const variable of variables) {
      const inPlainBlock = variable.scope.type === 'block' || variable.scope.type === 'function';
      if (inPlainBlock && this.isOnlyCalled(variable)) this.helpers.set(functionOf(variable) as Node, variable);
    }
    // A helper exists from the start of its block, which must not hide an error for using it too early.
    for (let before = -1; before !== this.helpers.size; ) {
      before = this.helpers.size;
      for (const [fn, variable] of this.helpers) if (this.mayBeUsedEarly(variable)) this.helpers.delete(fn);
    }
  }

  isCaptured(variable: Variable): boolean {
    return usesOf(variable).some((use) => contains(this.body, use) && this.outermostAround(use) !== undefined);
  }

  /** Whether it may be used, or taken by a lasting closure, before its declaration has run. */
  mayBeUsedEarly(variable: Variable): boolean {
    const ready = readyAt(variable);
    if (ready < 0) return false;
    const clause =
      variable.scope.type === 'switch' &&
      ancestorsOf(variable.identifiers[0]).find(({ type }) => type === 'SwitchCase');
    return usesOf(variable).some((use) => (clause && !contains(clause, use)) || this.earliest(use, new Set()) < ready);
  }

  /** The variables of the body that closures in or at `outermost` may still use after the expression has ended. */
  sharedBy(outermost: Node): Set<Variable> {
    const shared = new Set<Variable>();
    walk(outermost, (closure) => {
      if (this.module.lifted.has(closure)) return false;
      if (!isClosure(closure) || this.isContained(closure)) return true;
      const scope = this.module.bindings.scopeOf(isFunction(closure) ? closure : closure.parent) as Scope;
      for (const id of freeReferences(scope)) {
        const variable = this.module.bindings.variableOf(id);
        const block = variable?.scope.block;
        if (block === undefined || block.type === 'Program' || block === closure) continue;
        if (!this.isPromiseParameter(variable as Variable)) shared.add(variable as Variable);
      }
      return false;
    });
    return shared;
  }

  outermostAround(node: Node): Node | undefined {
    return ancestorsOf(node, this.body).findLast(isClosure);
  }

  /** The first offset in the body at which this use can run or be taken by a closure. */
  private earliest(use: Node, seen: Set<Node>): number {
    const closure = this.outermostAround(use);
    if (closure === undefined) return use.start;
    const helper = this.helpers.get(closure);
    if (helper === undefined) {
      if (closure.type !== 'FunctionDeclaration') return closure.start;
      return (closure.parent.type === 'SwitchCase' ? closure.parent.parent : closure.parent).start;
    }
    if (seen.has(closure)) return Number.POSITIVE_INFINITY;
    seen.add(closure);
    return Math.min(...usesOf(helper).map((call) => this.earliest(call, seen)));
  }

  private isContained(closure: Node): boolean {
    if (!isFunction(closure)) return false;
    if (!closure.async && !closure.generator && this.isCalledAtOnce(closure)) return !this.namesItself(closure);
    const holder = closure.type === 'FunctionDeclaration' ? closure : closure.parent;
    const id = holder.type === 'FunctionDeclaration' || holder.type === 'VariableDeclarator' ? holder.id : undefined;
    const variable = id && this.module.bindings.variableOf(id);
    return variable !== undefined && this.isOnlyCalled(variable);
  }

  private namesItself(fn: FunctionNode): boolean {
    const variable = fn.type === 'FunctionExpression' && fn.id ? this.module.bindings.variableOf(fn.id) : undefined;
    return variable !== undefined && !usesOf(variable).every(isCallee);
  }

  private isOnlyCalled(variable: Variable): boolean {
    const fn = functionOf(variable);
    if (fn === undefined || this.namesItself(fn)) return false;
    const endsWithItsCall = !fn.async && !fn.generator;
    const isLifted = (use: Node): boolean =>
      [use, ...ancestorsOf(use, this.body)].some((around) => {
        const lifted = this.module.lifted.get(around);
        return lifted !== undefined && !lifted.captured.includes(variable);
      });
    return usesOf(variable).every((use) => (endsWithItsCall && this.isCalledAtOnce(use)) || isLifted(use));
  }

  private isCalledAtOnce(fn: Node): boolean {
    const call = fn.parent;
    if (isCallee(fn) || this.isPromiseExecutor(fn)) return true;
    if (call.type !== 'CallExpression' || call.callee.type !== 'MemberExpression') return false;
    const { object } = call.callee;
    const method = propertyName(call.callee) ?? '';
    if (this.isGlobal(object)) return SYNCHRONOUS_STATICS.test(`${object.name}.${method}`) && call.arguments[1] === fn;
    return SYNCHRONOUS_METHODS.has(method) && call.arguments[method.startsWith('replace') ? 1 : 0] === fn;
  }

  private isGlobal(node: Node): node is ES.Identifier {
    return node.type === 'Identifier' && this.module.bindings.variableOf(node) === undefined;
  }

  private isPromiseExecutor({ parent }: Node): boolean {
    return parent.type === 'NewExpression' && this.isGlobal(parent.callee) && parent.callee.name === 'Promise';
  }

  /** `resolve` and `reject` lead to none of the body's data. */
  private isPromiseParameter({ defs, scope }: Variable): boolean {
    return defs[0]?.type === 'Parameter' && this.isPromiseExecutor(scope.block);
  }
}
