import type * as ES from 'estree';
import { isMutable, type Variable } from './bindings.ts';
import { type Code, js, literal, mark, verbatim } from './code.ts';
import { assignPattern, lowerEffect, lowerExpression } from './lower-expression.ts';
import { variablesOf, withVariables } from './lower-scope.ts';
import { lowerStatement } from './lower-statement.ts';
import type { Lowering } from './lowering.ts';
import { type ForEachLoop, waitsOnlyBeforeLoop } from './sites.ts';
import { type Node, propertyName } from './syntax.ts';
import { checkLoopSource } from './unsupported.ts';

type Loop = ES.WhileStatement | ES.DoWhileStatement | ES.ForStatement | ForEachLoop;
type StopUnless = (test: Code) => void;

/** `lowerRound` adds the steps of one round. */
function repeat(lowering: Lowering, loop: Loop, lowerRound: (stopUnless: StopUnless) => void): void {
  lowering.jumps.target('BreakStatement', loop, (stop) => {
    const stopUnless = (test: Code): void => lowering.run(js`if (!(${test})) ${stop()}`);
    lowering.add({ is: 'loop', body: lowering.collect(() => lowerRound(stopUnless)) });
  });
}

function lowerBody(lowering: Lowering, loop: Loop): void {
  lowering.jumps.target('ContinueStatement', loop, () => lowerStatement(lowering, loop.body));
}

export function lowerWhile(lowering: Lowering, loop: ES.WhileStatement): void {
  repeat(lowering, loop, (stopUnless) => {
    stopUnless(lowerExpression(lowering, loop.test));
    lowerBody(lowering, loop);
  });
}

export function lowerDoWhile(lowering: Lowering, loop: ES.DoWhileStatement): void {
  repeat(lowering, loop, (stopUnless) => {
    lowerBody(lowering, loop);
    stopUnless(lowerExpression(lowering, loop.test));
  });
}

export function lowerFor(lowering: Lowering, loop: ES.ForStatement): void {
  const { init, test, update } = loop;
  const variables = variablesOf(lowering, loop);
  const start = (): void => {
    if (init) (init.type === 'VariableDeclaration' ? lowerStatement : lowerEffect)(lowering, init);
  };
  const testAndRun = (stopUnless: StopUnless): void => {
    if (test) stopUnless(lowerExpression(lowering, test));
    lowerBody(lowering, loop);
  };
  const advance = (): void => {
    if (update) lowerEffect(lowering, update);
  };
  const differsByRound = (variable: Variable): boolean => isMutable(variable) && lowering.closures.isCaptured(variable);

  if (!variables.some(differsByRound)) {
    withVariables(lowering, variables, () => {
      start();
      repeat(lowering, loop, (stopUnless) => {
        testAndRun(stopUnless);
        advance();
      });
    });
    return;
  }

  // Closures of different rounds see different variables, so each round copies the values of the one before.
  const carried = variables.map((variable) => ({ variable, value: lowering.temporary() }));
  const carryOver = (): void => {
    for (const { variable, value } of carried) lowering.assign(value, lowering.read(variable));
  };
  withVariables(lowering, variables, () => {
    start();
    carryOver();
  });
  const hasRun = lowering.assign(lowering.temporary(), 'false');
  repeat(lowering, loop, (stopUnless) =>
    withVariables(lowering, variables, () => {
      for (const { variable, value } of carried) assignPattern(lowering, variable.identifiers[0], value);
      lowering.branch(hasRun, advance);
      lowering.assign(hasRun, 'true');
      testAndRun(stopUnless);
      carryOver();
    }),
  );
}

function lowerRoundWith(lowering: Lowering, loop: ForEachLoop, item: Code): void {
  const target: Node = loop.left.type === 'VariableDeclaration' ? loop.left.declarations[0].id : loop.left;
  withVariables(lowering, variablesOf(lowering, loop), () => {
    assignPattern(lowering, target, item);
    lowerBody(lowering, loop);
  });
}

export function lowerForEach(lowering: Lowering, loop: ForEachLoop): void {
  checkLoopSource(loop, lowering.bindings);
  const staysAsWritten = waitsOnlyBeforeLoop(loop, lowering.suspending);
  const view = staysAsWritten ? undefined : collectionViewOf(loop);
  const source = lowering.keep(lowerExpression(lowering, view?.collection ?? loop.right));
  if (staysAsWritten) {
    lowering.computed.set(loop.right, source);
    // Its labels come along, for `continue` to name.
    const labels = labelsOf(loop).map((name) => js`${verbatim(name)}: `);
    lowering.run(js`${labels}${lowering.render(loop)};`);
  } else if (loop.type === 'ForInStatement') lowerEachKey(lowering, loop, source);
  else if (loop.await) lowerAwaitingEach(lowering, loop, source);
  else lowerEach(lowering, loop, source, view?.method);
}

/** Takes `for (... of collection.entries())` apart, since a position in the collection can travel. */
function collectionViewOf(loop: ForEachLoop): { collection: Node; method: string } | undefined {
  const { right } = loop;
  if (loop.type !== 'ForOfStatement' || loop.await || right.type !== 'CallExpression') return undefined;
  if (right.callee.type !== 'MemberExpression' || right.arguments.length > 0) return undefined;
  const method = propertyName(right.callee) ?? '';
  return ['keys', 'values', 'entries'].includes(method) ? { collection: right.callee.object, method } : undefined;
}

function labelsOf({ parent }: Node): string[] {
  return parent.type === 'LabeledStatement' ? [parent.label.name, ...labelsOf(parent)] : [];
}

function lowerEachKey(lowering: Lowering, loop: ES.ForInStatement, object: Code): void {
  const keys = lowering.keep(js`$keysOf(${object})`);
  const index = lowering.keep('0');
  repeat(lowering, loop, (stopUnless) => {
    stopUnless(js`${index} < ${keys}.length`);
    const key = lowering.keep(js`${keys}[${index}++]`);
    // A property that is deleted before its turn is skipped.
    lowering.branch(js`typeof ${object} === 'string' || ${key} in ${object}`, () =>
      lowerRoundWith(lowering, loop, key),
    );
  });
}

function lowerEach(lowering: Lowering, loop: ES.ForOfStatement, source: Code, method: string | undefined): void {
  const sequence = lowering.keep(method === undefined ? js`$sequenceOf(${source})` : 'void 0');
  const open = js`${mark(loop.right)}$openCursor(${source}, ${method === undefined ? '' : literal(method)})`;
  const cursor = lowering.keep(js`${sequence} === void 0 ? ${open} : void 0`);
  const index = lowering.keep('0');
  const isIndexed = js`${cursor} === void 0`;
  const rounds = (): void =>
    repeat(lowering, loop, (stopUnless) => {
      stopUnless(js`${isIndexed} ? ${index} < ${sequence}.length : ${cursor}.accept(${cursor}.request())`);
      lowerRoundWith(lowering, loop, lowering.keep(js`${isIndexed} ? ${sequence}[${index}++] : ${cursor}.value`));
    });
  lowering.jumps.withFinalizer(rounds, (failing) => lowering.run(js`${cursor}?.close(${failing});`));
}

function lowerAwaitingEach(lowering: Lowering, loop: ES.ForOfStatement, source: Code): void {
  const cursor = lowering.keep(js`${mark(loop.right)}$openAsyncCursor(${source})`);
  const waitFor = (operand: Code): Code => lowering.site(loop, { is: 'wait', wait: js`$wait(${operand})` });
  const rounds = (): void =>
    repeat(lowering, loop, (stopUnless) => {
      stopUnless(js`${cursor}.accept(${waitFor(js`${cursor}.request()`)})`);
      lowerRoundWith(lowering, loop, js`${cursor}.value`);
    });
  lowering.jumps.withFinalizer(rounds, (failing) => waitFor(js`${cursor}.close(${failing})`));
}
