import type * as ES from 'estree';
import { functionOf, isMutable, type Variable } from './bindings.ts';
import { type Code, js, type Local } from './code.ts';
import type { Lifting } from './find-loops.ts';
import { isIndexedOnly } from './indexed-only.ts';
import type { Storage } from './locals.ts';
import { assignPattern } from './lower-expression.ts';
import { variablesOf, withVariables } from './lower-scope.ts';
import { lowerReturn, lowerStatements } from './lower-statement.ts';
import { Lowering } from './lowering.ts';
import type { ModulePlan } from './module-plan.ts';
import type { Step } from './steps.ts';
import type { FunctionNode, Node } from './syntax.ts';
import { checkFunction } from './unsupported.ts';

export interface LoweredBody {
  readonly slot: number;
  readonly isLifted: boolean;
  readonly buildsTree: boolean;
  /** The fast form's parameters after the depth. */
  readonly parameters: Code[];
  /** The locals that are neither parameters nor declared in a scope step. */
  readonly variables: Local[];
  /** The user's parameters that are locals as they stand. */
  readonly parameterLocals: Local[];
  readonly steps: Step[];
  /** A local that every frame holds, and the first closure that made it necessary. */
  readonly pin: { readonly local: Local; readonly closure: Node } | undefined;
}

/** Throws `Unsupported` for a body that must run natively. */
export function lowerBody(module: ModulePlan, body: FunctionNode, slot: number, lifting?: Lifting): LoweredBody {
  checkFunction(body, module.bindings);
  const lowering = new Lowering(module, body, slot, lifting);
  const ownLocals = body.params.map((param) => {
    const local = lowering.unboxedLocal(param);
    return local?.scoped ? undefined : local;
  });
  const names = ownLocals.map((local, index) => local?.name ?? `$argument${index}`);
  const variables = [...(lifting?.captured ?? []), ...(lifting?.carried ?? []), ...variablesOf(lowering, body)];

  const users = [body, ...(lifting?.carried.map(functionOf) ?? [])] as Node[];
  const isIndexed = (variable: Variable | undefined): boolean =>
    variable !== undefined && isIndexedOnly(module, variable, users);

  let steps = lowering.collect(() =>
    withVariables(lowering, variables, () => {
      for (const [index, variable] of lifting?.captured.entries() ?? []) {
        const value = js`$captured[${index}]`;
        const { local } = lowering.storages.get(variable) as Storage;
        lowering.assign(local, isIndexed(variable) ? js`$unfrozen(${value})` : value);
      }
      for (const [index, param] of body.params.entries()) {
        const local = ownLocals[index];
        const variable = module.bindings.variableOf(param);
        const isUnfrozen = isIndexed(variable) && !isMutable(variable as Variable);
        if (local === undefined)
          bindParameter(lowering, param, isUnfrozen ? js`$unfrozen(${names[index]})` : names[index]);
        else if (isUnfrozen) lowering.assign(local, js`$unfrozen(${local})`);
      }
      if (body.body.type === 'BlockStatement') lowerStatements(lowering, body.body.body);
      else lowerReturn(lowering, body.body, body.body);
    }),
  );
  for (const { label, result } of lowering.jumps.exits) {
    steps = [
      { is: 'block', label, body: [...steps, { is: 'plain', code: 'return;', leaves: true }] },
      { is: 'plain', code: lowering.jumps.finishing(result), leaves: true },
    ];
  }

  const parameters = names.map((name, index) => (body.params[index].type === 'RestElement' ? js`...${name}` : name));
  const parameterLocals = ownLocals.filter((local) => local !== undefined);
  const pin = lowering.pinnedBy && { local: lowering.pin, closure: lowering.pinnedBy };
  const unscoped = [...lowering.storages.values()].map(({ local }) => local).filter((local) => !local.scoped);
  return {
    slot,
    isLifted: lifting !== undefined,
    buildsTree: lowering.buildsTree,
    parameters: lifting ? ['$captured', ...parameters] : parameters,
    variables: [...unscoped, ...lowering.temporaries, ...(pin ? [pin.local] : [])].filter(
      (local) => !parameterLocals.includes(local),
    ),
    parameterLocals,
    steps,
    pin,
  };
}

/** Patterns and defaults may throw, so they are bound inside the body, where errors are caught. */
function bindParameter(lowering: Lowering, param: ES.Pattern, argument: Code): void {
  if (param.type === 'AssignmentPattern') {
    const fallback = lowering.valueFor(param.left, param.right);
    assignPattern(lowering, param.left, js`${argument} === void 0 ? ${fallback} : ${argument}`);
  } else {
    assignPattern(lowering, param.type === 'RestElement' ? param.argument : param, argument);
  }
}
