// The variables of one kernel, and the names that it takes from its module.
import type * as ES from 'estree';
import { declarationKind, isModuleLevel, readyAt, type Variable } from '../../coroutine/compiler/bindings.ts';
import type { SourceModule } from '../../coroutine/compiler/source-module.ts';
import { contains, type FunctionNode, type Node } from '../../coroutine/compiler/syntax.ts';
import { Refusal } from '../plan.ts';

export class Names {
  readonly variables: string[] = [];
  readonly outers: Variable[] = [];
  /** For a variable that is declared with no value: the boolean one that says whether it has been given any. */
  readonly flags = new Map<number, number>();
  readonly module: SourceModule;
  private readonly kernel: FunctionNode;
  private readonly ids = new Map<Variable, number>();

  constructor(module: SourceModule, kernel: FunctionNode) {
    this.module = module;
    this.kernel = kernel;
  }

  refuse(node: Node, what?: string): never {
    const text = this.module.text.slice(node.start, node.end).split('\n')[0];
    const shown = text.length > 40 ? `${text.slice(0, 37)}...` : text;
    throw new Refusal(`line ${this.module.lineOf(node)} has \`${shown}\`, ${what ?? 'which is outside the subset'}`);
  }

  fresh(name = 'a temporary'): number {
    return this.variables.push(name) - 1;
  }

  declare(node: Node): number {
    if (node.type !== 'Identifier') this.refuse(node);
    const variable = this.module.bindings.variableOf(node) as Variable;
    if (variable.defs.length > 1) this.refuse(node, 'which is declared twice');
    this.ids.set(variable, this.fresh(node.name));
    return this.variables.length - 1;
  }

  isGlobal(node: Node, name?: string): node is ES.Identifier {
    return node.type === 'Identifier' && !this.module.bindings.variableOf(node) && (name ?? node.name) === node.name;
  }

  isOuter(node: Node): boolean {
    const variable = this.module.bindings.variableOf(node);
    return variable !== undefined && isModuleLevel(variable);
  }

  local(node: Node): number {
    const variable = this.module.bindings.variableOf(node);
    const id = variable && this.ids.get(variable);
    if (variable === undefined || !contains(this.kernel, variable.identifiers[0] ?? this.module.program))
      this.refuse(node, 'where it needs a parameter or a variable of its own');
    if (id === undefined || node.start < readyAt(variable)) this.refuse(node, 'which is not yet declared there');
    return id;
  }

  assignable(node: Node): number {
    const id = this.local(node);
    const isConstant = declarationKind(this.module.bindings.variableOf(node) as Variable) === 'const';
    return isConstant ? this.refuse(node, 'which is a constant, and assigns to it') : id;
  }

  outer(node: Node): number {
    const variable = this.module.bindings.variableOf(node) as Variable;
    const kind = declarationKind(variable);
    if (kind === 'FunctionName') this.refuse(node, 'which is not a kernel');
    if (kind !== 'const' && kind !== 'ImportBinding') this.refuse(node, 'which is not a constant of its module');
    if (!this.outers.includes(variable)) this.outers.push(variable);
    return this.outers.indexOf(variable);
  }
}
