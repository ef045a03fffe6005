import type * as ES from 'estree';
import type { Variable } from './bindings.ts';
import { js } from './code.ts';
import { assignPattern, lowerEffect, lowerExpression, lowerValueFor } from './lower-expression.ts';
import { lowerDoWhile, lowerFor, lowerForEach, lowerWhile } from './lower-loop.ts';
import { hoistFunctions, variablesOf, withVariables } from './lower-scope.ts';
import type { Lowering } from './lowering.ts';
import { TreeNode } from './parent-first.ts';
import type { Node } from './syntax.ts';
import { Unsupported } from './unsupported.ts';

export function lowerStatements(lowering: Lowering, statements: Node[]): void {
  hoistFunctions(lowering, statements);
  const tree = TreeNode.endingIn(lowering, statements);
  for (const statement of statements) {
    if (statement === tree?.firstStatement) tree.make();
    if (tree === undefined || statement !== statements.at(-1)) lowerStatement(lowering, statement);
    else lowering.leave(lowering.jumps.returning(statement, tree.node, tree.fill()));
  }
}

export function lowerStatement(lowering: Lowering, node: Node): void {
  if (node.type === 'FunctionDeclaration' || node.type === 'EmptyStatement') return;
  if (node.type === 'ClassDeclaration') declareClass(lowering, node as ES.ClassDeclaration);
  else if (node.type === 'VariableDeclaration') declare(lowering, node);
  else if (node.type === 'ExpressionStatement') lowerEffect(lowering, node.expression);
  else if (node.type === 'ReturnStatement') lowerReturn(lowering, node, node.argument);
  else if (node.type === 'ThrowStatement') lowering.leave(js`throw ${lowerExpression(lowering, node.argument)};`);
  else if (node.type === 'BreakStatement' || node.type === 'ContinueStatement') lowering.leave(lowering.render(node));
  else if (lowering.hasSite(node)) lowerCompound(lowering, node);
  // The semicolon is for a statement that relied on the end of its line.
  else lowering.run(js`${lowering.render(node)};`);
}

function lowerCompound(lowering: Lowering, node: Node): void {
  if (node.type === 'BlockStatement') lowerBlock(lowering, node);
  else if (node.type === 'IfStatement') lowerIf(lowering, node);
  else if (node.type === 'LabeledStatement') lowerLabeled(lowering, node);
  else if (node.type === 'SwitchStatement') lowerSwitch(lowering, node);
  else if (node.type === 'TryStatement') lowerTry(lowering, node);
  else if (node.type === 'WhileStatement') lowerWhile(lowering, node);
  else if (node.type === 'DoWhileStatement') lowerDoWhile(lowering, node);
  else if (node.type === 'ForStatement') lowerFor(lowering, node);
  else if (node.type === 'ForInStatement' || node.type === 'ForOfStatement') lowerForEach(lowering, node);
  else throw new Unsupported(`it waits inside a ${node.type}`);
}

function lowerBlock(lowering: Lowering, block: ES.BlockStatement): void {
  withVariables(lowering, variablesOf(lowering, block), () => lowerStatements(lowering, block.body));
}

function lowerIf(lowering: Lowering, { test, consequent, alternate }: ES.IfStatement): void {
  lowering.branch(
    lowerExpression(lowering, test),
    () => lowerStatement(lowering, consequent),
    () => alternate && lowerStatement(lowering, alternate),
  );
}

function lowerLabeled(lowering: Lowering, node: ES.LabeledStatement): void {
  lowering.jumps.target('BreakStatement', node, () => lowerStatement(lowering, node.body));
}

export function lowerReturn(lowering: Lowering, place: Node, argument: Node | null | undefined): void {
  if (argument?.type === 'ConditionalExpression' && lowering.hasSite(argument)) {
    const returning = (branch: Node) => () => lowerReturn(lowering, place, branch);
    lowering.branch(
      lowerExpression(lowering, argument.test),
      returning(argument.consequent),
      returning(argument.alternate),
    );
    return;
  }
  const value = argument ? lowerExpression(lowering, argument) : 'void 0';
  lowering.leave(lowering.jumps.returning(place, argument, value));
}

function declare(lowering: Lowering, { kind, declarations }: ES.VariableDeclaration): void {
  for (const { id, init } of declarations) {
    if (init ? lowering.closures.helpers.has(init) : kind === 'var') continue;
    const into = kind === 'var' ? undefined : lowering.unboxedLocal(id);
    assignPattern(lowering, id, init ? lowerValueFor(lowering, id, init, into) : 'void 0');
  }
}

function declareClass(lowering: Lowering, node: ES.ClassDeclaration): void {
  if (lowering.hasSite(node)) throw new Unsupported('it waits inside a class definition');
  assignPattern(lowering, node.id, lowering.definition(node, lowering.bindings.variableOf(node.id) as Variable));
}

/** Finds the number of the first clause to run, and then runs each clause from that one on. */
function lowerSwitch(lowering: Lowering, node: ES.SwitchStatement): void {
  const { cases } = node;
  const value = lowering.keep(lowerExpression(lowering, node.discriminant));
  const first = lowering.temporary();
  const lowerClauses = (): void => {
    hoistFunctions(
      lowering,
      cases.flatMap(({ consequent }) => consequent),
    );
    lowering.block((found) => {
      for (const [index, { test }] of cases.entries()) {
        if (!test) continue;
        lowering.assign(first, js`${index}`);
        lowering.run(js`if (${value} === ${lowerExpression(lowering, test)}) break ${found};`);
      }
      const fallback = cases.findIndex(({ test }) => !test);
      lowering.assign(first, js`${fallback < 0 ? cases.length : fallback}`);
    });
    for (const [index, { consequent }] of cases.entries()) {
      lowering.branch(js`${first} <= ${index}`, () => {
        for (const statement of consequent) lowerStatement(lowering, statement);
      });
    }
  };
  lowering.jumps.target('BreakStatement', node, () =>
    withVariables(lowering, variablesOf(lowering, node), lowerClauses),
  );
}

function lowerTry(lowering: Lowering, { block, handler, finalizer }: ES.TryStatement): void {
  const attempt = (): void => (handler ? lowerCatch(lowering, block, handler) : lowerStatement(lowering, block));
  if (finalizer) lowering.jumps.withFinalizer(attempt, () => lowerStatement(lowering, finalizer));
  else attempt();
}

/** The handler comes after the `try` statement, where a resumed body can reach it without throwing. */
function lowerCatch(lowering: Lowering, block: Node, handler: ES.CatchClause): void {
  const error = lowering.temporary();
  lowering.block((end) => {
    const body = lowering.collect(() => {
      lowerStatement(lowering, block);
      lowering.leave(js`break ${end};`);
    });
    lowering.add({ is: 'try', body, error, handler: '' });
    withVariables(lowering, variablesOf(lowering, handler), () => {
      if (handler.param) assignPattern(lowering, handler.param, error);
      lowerStatement(lowering, handler.body);
    });
  });
}
