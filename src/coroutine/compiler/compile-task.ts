import { usesOf } from './bindings.ts';
import { type Code, js, list, literal, mark } from './code.ts';
import { compileBody, kindOf, notCompiled } from './compile-body.ts';
import { calledName, type TaskCall } from './find-tasks.ts';
import type { ModulePlan } from './module-plan.ts';
import type { BodyReport } from './report.ts';
import type { Rewriter } from './rewriter.ts';
import { contains, type Node } from './syntax.ts';

export interface CompiledTask {
  readonly declarations: Code;
  /** What takes the place of the `task(...)` call. */
  readonly replacement: () => Code;
  readonly report: BodyReport;
}

function asksToBeTied(options: Node | undefined): boolean {
  if (options?.type !== 'ObjectExpression') return false;
  return options.properties.some((property) => {
    if (property.type !== 'Property' || property.key.type !== 'Identifier') return false;
    return property.key.name === 'tied' && property.value.type === 'Literal' && property.value.value === true;
  });
}

function namesItself({ variable, body }: TaskCall): boolean {
  return variable !== undefined && body !== undefined && usesOf(variable).some((use) => contains(body, use));
}

export function compileTask(module: ModulePlan, task: TaskCall, rewriter: Rewriter): CompiledTask {
  const { call, body, name, slot } = task;
  const [argument, ...options] = call.arguments;
  const location = module.locationOf(body ?? argument);
  const about = { name, role: 'task', location, kind: body && kindOf(body) } as const;
  if (module.misplaced.includes(call)) {
    return {
      declarations: '',
      replacement: () => 'void 0',
      report: { ...about, runs: 'refused', reason: 'task() is inside a condition, loop or block' },
    };
  }

  const { declarations, forms, runs, reason } = body
    ? compileBody(module, body, name, slot)
    : notCompiled('its body is not a function written in this module');
  const line = module.lineOf(calledName(call));
  const recursion = namesItself(task) ? ', namesItself: true' : '';
  const known = js`name: ${literal(name)}, location: ${literal(location)}, line: ${line}${recursion}`;
  const allForms = (): Code =>
    forms === undefined
      ? js`$nativeForms({ ${known}, tied: ${literal(reason)} }, ${rewriter.valueFor(name, argument)})`
      : js`{ ${known}, kind: ${literal(about.kind)}, ${forms} }`;
  const isTied = runs === 'untied' && asksToBeTied(options[0]);
  return {
    declarations: [
      js`const $defer${slot} = (...$args) => $defer($definitions[${slot}], $args);\n`,
      forms === undefined ? js`const $fast${slot} = ($depth, ...$args) => $defer${slot}(...$args);\n` : declarations,
    ],
    replacement: () => {
      const args = list(['$url', allForms(), ...options.map((option) => rewriter.render(option))]);
      return js`${mark(call)}$remember($definitions, ${slot}, $defineTask(${args}))`;
    },
    report: isTied ? { ...about, runs: 'tied', reason: 'it asks for `tied: true`' } : { ...about, runs, reason },
  };
}
