import type { BodyKind } from '../definition.ts';
import { type Code, js } from './code.ts';
import { emitForms } from './emit-forms.ts';
import type { Lifting } from './find-loops.ts';
import { lowerBody } from './lower-body.ts';
import type { ModulePlan } from './module-plan.ts';
import type { BodyReport } from './report.ts';
import { isStrict } from './source-module.ts';
import type { FunctionNode } from './syntax.ts';
import { checkSloppyFunction, Unsupported } from './unsupported.ts';

export interface CompiledBody extends Pick<BodyReport, 'runs' | 'reason'> {
  /** Statements for the start of the module. */
  readonly declarations: Code;
  /** The `fast` and `resume` properties of its forms. Undefined where it runs natively. */
  readonly forms: Code | undefined;
}

export function kindOf(fn: FunctionNode): BodyKind {
  if (fn.generator) return 'generator';
  return fn.async ? 'async' : 'plain';
}

export function notCompiled(reason: string): CompiledBody {
  return { declarations: '', forms: undefined, runs: 'native', reason };
}

export function compileBody(
  module: ModulePlan,
  fn: FunctionNode,
  name: string,
  slot: number,
  lifting?: Lifting,
): CompiledBody {
  try {
    if (!isStrict(module)) checkSloppyFunction(fn);
    const lowered = lowerBody(module, fn, slot, lifting);
    const closure = lowered.pin && module.locationOf(lowered.pin.closure);
    return {
      declarations: emitForms(lowered, name, fn),
      forms: js`fast: $fast${slot}, resume: $resume${slot}`,
      runs: 'untied',
      reason: closure && `a call stays on its worker once the closure at ${closure} shares an object with it`,
    };
  } catch (error) {
    if (error instanceof Unsupported) return notCompiled(error.message);
    throw error;
  }
}
