// What each name in a module refers to.
import { createRequire } from 'node:module';
import type { Scope, Variable } from 'eslint-scope';
import type * as ES from 'estree';
import { visitorKeys } from 'oxc-parser';
import { ancestorsOf, type FunctionNode, isFunction, type Node, propertyName, unbound } from './syntax.ts';

export type { Scope, Variable };

// Its CommonJS build is one file, which loads faster than its many modules.
const { analyze }: typeof import('eslint-scope') = createRequire(import.meta.url)('eslint-scope');

/** Gives the name in untied's API that an import really is, `'*'` for the whole namespace, or undefined. */
export type ApiOf = (specifier: string, importedName: string) => string | undefined;

export type ApiCall = ES.SimpleCallExpression & { readonly optional: false };

export class Bindings {
  readonly scopes: Scope[];
  private readonly variables = new Map<Node, Variable>();
  private readonly innermostScopes = new Map<Node, Scope>();
  /** Constants may be defined by each other. */
  private readonly asking = new Set<Node>();
  private readonly reexported: ApiOf | undefined;

  constructor(program: ES.Program, reexported: ApiOf | undefined) {
    this.reexported = reexported;
    const options = {
      ecmaVersion: 2025,
      sourceType: 'module',
      ignoreEval: true,
      childVisitorKeys: visitorKeys,
    } as const;
    this.scopes = analyze(program, options).scopes as Scope[];
    for (const scope of this.scopes) {
      this.innermostScopes.set(scope.block, scope);
      for (const variable of scope.variables as Variable[]) {
        // A class's name is declared twice, and the outer declaration comes first.
        for (const id of variable.identifiers) if (!this.variables.has(id)) this.variables.set(id, variable);
        for (const id of referencesTo(variable)) this.variables.set(id, variable);
      }
    }
  }

  /** Undefined for a global, and for anything but a name. */
  variableOf(node: Node): Variable | undefined {
    return this.variables.get(node);
  }

  /** The scope that this node opens, if any. */
  scopeOf(node: Node): Scope | undefined {
    return this.innermostScopes.get(node);
  }

  /** Whether the variable's name means that variable at `place`. */
  isVisible(variable: Variable, place: Node): boolean {
    let scope = ancestorsOf(place)
      .map((node) => this.scopeOf(node))
      .find((found) => found !== undefined);
    while (scope !== undefined && !scope.set.has(variable.name))
      scope = (scope.upper ?? undefined) as Scope | undefined;
    return scope === variable.scope;
  }

  /** Which of untied's exports an expression is. */
  apiName(node: Node): string | undefined {
    if (unbound(node) !== node) return this.apiName(unbound(node));
    const required = this.requiredApi(node);
    if (required !== undefined || node.type !== 'MemberExpression')
      return required ?? this.importedApi(node, undefined);
    const member = propertyName(node);
    if (member === undefined) return undefined;
    return this.apiName(node.object) === '*' ? member : this.importedApi(node.object, member);
  }

  isApiCall(node: Node, name: string): node is ApiCall {
    return node.type === 'CallExpression' && !node.optional && this.apiName(node.callee) === name;
  }

  /** Whether it is a name for all the exports of some module. */
  isNamespace(node: Node): boolean {
    const variable = this.variableOf(node);
    const value = fixedValueOf(variable);
    return (
      variable?.defs[0]?.node.type === 'ImportNamespaceSpecifier' || (value !== undefined && isRequire(value, this))
    );
  }

  /** For `require('untied')`, its members, and the constants of the module that are taken from those. */
  private requiredApi(node: Node): string | undefined {
    if (isRequire(node, this)) return specifierOf(node) === 'untied' ? '*' : undefined;
    if (node.type === 'MemberExpression') return this.requiredApi(node.object) === '*' ? propertyName(node) : undefined;
    const variable = this.variableOf(node);
    const definition = variable?.defs[0];
    if (definition?.type !== 'Variable' || !isModuleLevel(variable as Variable) || this.asking.has(node))
      return undefined;
    const { id, init } = definition.node as ES.VariableDeclarator;
    if (!init || isAssignedTo(variable as Variable)) return undefined;
    this.asking.add(node);
    const source = this.requiredApi(init);
    this.asking.delete(node);
    const holder = (definition.name as Node).parent;
    if (id === definition.name) return source;
    if (source !== '*' || holder.type !== 'Property' || holder.parent !== id || holder.computed) return undefined;
    return holder.key.type === 'Identifier' ? holder.key.name : undefined;
  }

  private importedApi(node: Node, member: string | undefined): string | undefined {
    const definition = this.variableOf(node)?.defs[0];
    if (definition?.type !== 'ImportBinding') return undefined;
    const imported = importedName(definition.node as Node);
    if (member !== undefined && imported !== '*') return undefined;
    const specifier = (definition.parent as ES.ImportDeclaration).source.value as string;
    const name = member ?? imported;
    if (specifier === 'untied') return name;
    return name === '*' ? undefined : this.reexported?.(specifier, name);
  }
}

/** What tsc, esbuild, swc and Babel put around the `require` of an `import *`. */
const INTEROP = /^(__importStar|__toESM|_interop_?require_?wildcard)$/i;

function withoutInterop(node: Node): Node {
  if (node.type !== 'CallExpression' || node.arguments.length === 0) return node;
  const callee = unbound(node.callee);
  const parts = callee.type === 'MemberExpression' ? [callee.object, callee.property] : [callee];
  return parts.some((part) => part.type === 'Identifier' && INTEROP.test(part.name)) ? node.arguments[0] : node;
}

export function isRequire(node: Node, bindings: Bindings): boolean {
  const call = withoutInterop(node);
  if (call.type !== 'CallExpression' || call.callee.type !== 'Identifier' || call.callee.name !== 'require')
    return false;
  return bindings.variableOf(call.callee) === undefined && call.arguments[0]?.type === 'Literal';
}

function specifierOf(required: Node): unknown {
  return ((withoutInterop(required) as ES.CallExpression).arguments[0] as ES.Literal).value;
}

function importedName(specifier: Node): string {
  if (specifier.type !== 'ImportSpecifier') return specifier.type === 'ImportNamespaceSpecifier' ? '*' : 'default';
  return specifier.imported.type === 'Identifier' ? specifier.imported.name : String(specifier.imported.value);
}

export function referencesTo(variable: Variable): ES.Identifier[] {
  return variable.references.map(({ identifier }) => identifier as ES.Identifier);
}

/** All mentions of a variable but its declarations. */
export function usesOf(variable: Variable): ES.Identifier[] {
  return referencesTo(variable).filter((id) => !variable.identifiers.includes(id));
}

/** The names inside a scope that refer to something outside it. */
export function freeReferences(scope: Scope): ES.Identifier[] {
  return scope.through.map(({ identifier }) => identifier as ES.Identifier);
}

export function isModuleLevel(variable: Variable): boolean {
  return variable.scope.type === 'module';
}

/** `var`, `let`, `const` or `using`, or else the kind of definition, such as `Parameter`. */
export function declarationKind(variable: Variable): string | undefined {
  const definition = variable.defs[0];
  return definition?.type === 'Variable' ? (definition.parent as ES.VariableDeclaration).kind : definition?.type;
}

export function isAssignedTo(variable: Variable): boolean {
  return variable.defs.length > 1 || variable.references.some((reference) => reference.isWrite() && !reference.init);
}

/** Whether it may change once it can be read. A `var` can be read before its declaration. */
export function isMutable(variable: Variable): boolean {
  return declarationKind(variable) === 'var' || isAssignedTo(variable);
}

/** The expression that a variable holds for all its life, as in `const name = expression`. */
export function fixedValueOf(variable: Variable | undefined): Node | undefined {
  if (variable === undefined || variable.defs.length === 0 || isMutable(variable)) return undefined;
  const { type, node, name } = variable.defs[0];
  if (type === 'FunctionName') return node;
  return type === 'Variable' && node.id === name ? (node.init ?? undefined) : undefined;
}

/** The function that a variable declared as `function name` or `const name = () => ...` always holds. */
export function functionOf(variable: Variable | undefined): FunctionNode | undefined {
  const value = fixedValueOf(variable);
  return isFunction(value) && variable?.scope.type !== 'function-expression-name' ? value : undefined;
}

/** The offset from which the variable has its first value. */
export function readyAt(variable: Variable): number {
  const { type, node, name } = variable.defs[0];
  if (type === 'FunctionName' || declarationKind(variable) === 'var') return -1;
  if (type === 'Parameter') return ancestorsOf(name, node).at(-1)?.end ?? name.end;
  return type === 'CatchClause' ? (node as ES.CatchClause).body.start : node.end;
}
