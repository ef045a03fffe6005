import { declarationKind, functionOf, type Variable } from './bindings.ts';
import { type Code, forEachPiece, isLocal, js, type Local, literal } from './code.ts';
import type { Storage } from './locals.ts';
import { assignPattern } from './lower-expression.ts';
import type { Lowering } from './lowering.ts';
import type { Node } from './syntax.ts';

export function variablesOf(lowering: Lowering, node: Node): Variable[] {
  const variables = (lowering.bindings.scopeOf(node)?.variables ?? []) as Variable[];
  return variables.filter((variable) => lowering.storages.has(variable));
}

/** Gives these variables a fresh life around the steps that `lower` adds. */
export function withVariables(lowering: Lowering, variables: Variable[], lower: () => void): void {
  const stored = variables.map((variable) => ({ variable, ...(lowering.storages.get(variable) as Storage) }));
  const helpers = new Map<Local, Code>();
  const body = lowering.collect(() => {
    for (const { variable, local, box } of stored) {
      if (local.remade) helpers.set(local, makeFunction(lowering, functionOf(variable) as Node, variable));
      else if (box === 'checked') lowering.assign(local, js`new $CheckedBox(${literal(variable.name)})`);
      else if (box === 'plain') lowering.assign(local, '{ value: void 0 }');
      else if (declarationKind(variable) === 'var') lowering.assign(local, 'void 0');
    }
    lower();
  });
  // To call a helper is to use all that it uses.
  for (const [local, code] of helpers) forEachPiece(code, (piece) => isLocal(piece) && local.implies.push(piece));
  lowering.add({ is: 'scope', locals: stored.map(({ local }) => local), helpers, body });
}

function makeFunction(lowering: Lowering, fn: Node, variable: Variable): Code {
  if (fn.type === 'FunctionDeclaration') lowering.noteClosure(fn);
  return lowering.definition(fn, variable);
}

/** Makes the functions that a list of statements declares, which exist before any of them runs. */
export function hoistFunctions(lowering: Lowering, statements: Node[]): void {
  for (const statement of statements) {
    if (statement.type !== 'FunctionDeclaration' || lowering.closures.helpers.has(statement)) continue;
    const variable = lowering.bindings.variableOf(statement.id) as Variable;
    assignPattern(lowering, statement.id, makeFunction(lowering, statement, variable));
  }
}
