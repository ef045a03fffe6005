import { functionOf, type Variable } from './bindings.ts';
import { capturedWrites } from './captured-writes.ts';
import { type Code, js, list, literal, mark, namedFunction } from './code.ts';
import { compileBody, kindOf } from './compile-body.ts';
import { planNativeLocals } from './locals.ts';
import type { LiftedFunction, ModulePlan } from './module-plan.ts';
import type { BodyReport } from './report.ts';
import { Rewriter } from './rewriter.ts';
import type { Node } from './syntax.ts';

/** Gives the statements that define a loop's function at the start of the module. */
export function compileLifted(module: ModulePlan, lifted: LiftedFunction): { declarations: Code; report: BodyReport } {
  const { argument, body, name, role, slot } = lifted;
  const location = module.locationOf(body ?? argument);
  const about = { name, role, location, kind: body && kindOf(body) };
  const assigned = capturedWrites(lifted).find(({ into }) => into === undefined);
  if (assigned !== undefined) {
    const reason = `it assigns to the captured local '${assigned.variable.name}'`;
    return { declarations: '', report: { ...about, runs: 'refused', reason } };
  }

  const index = module.tasks.length - 1 - slot;
  const define = (forms: Code): Code => js`$definitions[${slot}] = $defineLifted($url, ${index}, ${forms});\n`;
  if (body === undefined) {
    const self = js`() => $definitions[${slot}]`;
    const forms = js`$forwardingForms(${literal(name)}, ${literal(location)}, ${self}, ${nativeForm(module, lifted)})`;
    return { declarations: define(forms), report: { ...about, runs: 'native', reason: 'it is called by its name' } };
  }

  const { declarations, forms, runs, reason } = compileBody(module, body, name, slot, lifted);
  const properties = [js`name: ${literal(name)}, location: ${literal(location)}, kind: ${literal(about.kind)}`];
  properties.push(forms ?? js`tied: ${literal(reason)}`);
  if (forms === undefined || about.kind === 'plain') properties.push(js`native: ${nativeForm(module, lifted)}`);
  return { declarations: [declarations, define(js`{ ${list(properties)} }`)], report: { ...about, runs, reason } };
}

/** The function as written, taking what it captured as its first argument. */
function nativeForm(module: ModulePlan, lifted: LiftedFunction): Code {
  const { argument, body, captured, carried, name } = lifted;
  const rewriter = new Rewriter(module, planNativeLocals(module, lifted));
  const prologue = [
    captured.map((variable, index) => js`const ${rewriter.read(variable)} = $captured[${index}];\n`),
    carried.map(
      (helper) => js`const ${rewriter.read(helper)} = ${rewriter.definition(functionOf(helper) as Node, helper)};\n`,
    ),
  ];
  const method = (parameters: Code[], statements: Code): Code =>
    namedFunction(name, body ?? argument, list(['$captured', ...parameters]), [prologue, statements]);

  if (body !== undefined && canMergeScopes(module, lifted)) {
    const statements =
      body.body.type === 'BlockStatement' ? rewriter.render(body.body) : js`return ${rewriter.expression(body.body)};`;
    return method(
      body.params.map((param) => rewriter.render(param)),
      statements,
    );
  }
  return method(['...$args'], js`return ${mark(argument)}${calleeOf(rewriter, lifted)}(...$args);`);
}

function calleeOf(rewriter: Rewriter, { argument, body }: LiftedFunction): Code {
  // Rendering the argument itself would give its `Lifted`.
  const named = rewriter.module.bindings.variableOf(argument);
  if (named === undefined) return js`(${rewriter.renderParts(argument)})`;
  return body === undefined ? rewriter.read(named) : rewriter.definition(body, named);
}

/** Whether the function's own parameters and body can stand beside the captured names, which saves a closure a call. */
function canMergeScopes({ bindings }: ModulePlan, { body, carried }: LiftedFunction): boolean {
  if (body === undefined || kindOf(body) !== 'plain' || carried.length > 0) return false;
  if (body.type === 'FunctionExpression' && body.id) return false;
  const variables = (bindings.scopeOf(body)?.variables ?? []) as Variable[];
  return body.params.every(({ type }) => type === 'Identifier') && variables.every(({ defs }) => defs.length <= 1);
}
