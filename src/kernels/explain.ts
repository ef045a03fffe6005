// Compiles the kernels of a file without running it, for `untied explain`. What only a run could tell is assumed.
import { fixedValueOf, type Variable } from '../coroutine/compiler/bindings.ts';
import { readModule, type SourceModule } from '../coroutine/compiler/source-module.ts';
import type { Node } from '../coroutine/compiler/syntax.ts';
import { apiNameOf } from '../modules/hooks/re-exports.ts';
import { fileOfImport, remembered } from '../modules/imports.ts';
import { readSource } from '../modules/source.ts';
import { compileKernel } from './back/compile.ts';
import type { LoopReport } from './back/emit.ts';
import { findKernels, type KernelCall } from './front/find-kernels.ts';
import {
  ARRAY_TYPES,
  type ArgumentType,
  type Closure,
  constant,
  type Expression,
  isArrayType,
  type Plan,
  Refusal,
} from './plan.ts';

/** Stands for a constant that is not written as a number. */
const SOME_INTEGER = constant(64);

const FORMS: Record<LoopReport['form'], string> = {
  vectors: 'in vectors',
  'checked before': 'one at a time, with what can be checked beforehand checked once. No vectors',
  'checked inside': 'one at a time, with every index checked',
};

export interface KernelReport {
  readonly name: string;
  readonly location: string;
  readonly verdict: string;
  readonly details: readonly string[];
}

interface File {
  readonly path: string;
  readonly module: SourceModule;
  readonly kernels: readonly KernelCall[];
}

const fileAt = remembered((path): File => {
  const module = readModule(readSource(path), path, (specifier, name) => apiNameOf(path, specifier, name));
  return { path, module, kernels: findKernels(module) };
});

export function explainKernels(path: string): KernelReport[] {
  const file = fileAt(path);
  return file.kernels.map((kernel) => {
    const { name, location } = kernel;
    try {
      return { name, location, ...verdictOn(file, kernel) };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { name, location, verdict: 'runs as JavaScript', details: [error.message] };
    }
  });
}

function verdictOn(file: File, kernel: KernelCall): Pick<KernelReport, 'verdict' | 'details'> {
  const closure = closureOf(file, kernel, []);
  const { plan } = closure;
  const signature = plan.paths.map((_, id) => assumedType(file, closure, id));
  const compiled = compileKernel({ closure, signature, widened: [] });
  if (typeof compiled === 'string') throw new Refusal(compiled);
  if (!signature.some(isArrayType))
    return {
      verdict: 'compiled into the kernels that call it',
      details: ['it takes no array, so by itself it runs as JavaScript'],
    };
  const types = signature.map((type, id) => `${plan.variables[id]}: ${type === 'integer' ? 'number' : type}`);
  const loops = compiled.loops.map(({ line, owner, form, reason }) => {
    return `the loop at line ${line}${owner === plan.name ? '' : ` of '${owner}'`} runs ${FORMS[form]}${reason ? `: ${reason}` : ''}`;
  });
  // A loop may be written out more than once.
  return { verdict: `compiled to WebAssembly, here for (${types.join(', ')})`, details: [...new Set(loops)] };
}

function closureOf(file: File, kernel: KernelCall, callers: readonly KernelCall[]): Closure {
  const { plan, name, outers } = kernel;
  if (typeof plan === 'string') throw new Refusal(callers.length === 0 ? plan : `it calls '${name}', in which ${plan}`);
  if (callers.includes(kernel)) throw new Refusal(`'${name}' calls itself`);
  return { plan, outers: outers.map((outer) => meaningOf(file, outer, [...callers, kernel])) };
}

function meaningOf(file: File, variable: Variable, callers: readonly KernelCall[]): Expression | Closure {
  const [definition] = variable.defs;
  if (definition.type === 'ImportBinding') {
    const path = fileOfImport(String(definition.parent.source.value), file.path);
    const name =
      'imported' in definition.node && 'name' in definition.node.imported ? definition.node.imported.name : '';
    const original =
      path &&
      fileAt(path)
        .module.bindings.scopes.find(({ type }) => type === 'module')
        ?.set.get(name);
    return original ? meaningOf(fileAt(path), original as Variable, callers) : SOME_INTEGER;
  }
  const value: Node | undefined = fixedValueOf(variable);
  const callee = file.kernels.find(({ call }) => call === value);
  if (callee !== undefined) return closureOf(file, callee, callers);
  const literal = value?.type === 'Literal' ? value.value : undefined;
  if (typeof literal === 'number' || typeof literal === 'boolean') return constant(literal);
  if (/^(Object|Array|New|Class|(Arrow)?Function)|Literal$/.test(value?.type ?? ''))
    throw new Refusal(`'${variable.name}' is neither a number nor a kernel`);
  return SOME_INTEGER;
}

/** By the nearest annotation of that name, which may be in an interface. With none, arrays hold doubles unless they hold indices. */
function assumedType({ path }: File, closure: Closure, id: number): ArgumentType {
  const { plan } = closure;
  const line = Number(plan.location.split(':').at(-2));
  const annotation = new RegExp(
    `(?<![\\w$])${plan.variables[id].replaceAll('$', '\\$')}\\??:\\s*(?:Readonly<)?(\\w+Array|boolean)\\b`,
  );
  const found = readSource(path)
    .split('\n')
    .map((text, at) => ({ type: annotation.exec(text)?.[1], distance: Math.abs(at + 0.75 - line) }));
  const nearest = found.filter(({ type }) => type !== undefined).sort((a, b) => a.distance - b.distance)[0]?.type;
  if (!isUsedAsArray(closure, id)) return nearest === 'boolean' ? nearest : 'integer';
  return ARRAY_TYPES.find((type) => type === nearest) ?? (holdsIndices(plan, id) ? 'Int32Array' : 'Float64Array');
}

function partsOf(tree: object): Record<string, unknown>[] {
  const inner = Object.values(tree).filter((part) => typeof part === 'object' && part !== null);
  return [tree as Record<string, unknown>, ...inner.flatMap(partsOf)];
}

function isUsedAsArray(closure: Closure, id: number): boolean {
  const isIt = (value: unknown) => (value as Expression).kind === 'variable' && (value as { id: number }).id === id;
  return partsOf(closure.plan.body).some((part) => {
    if (part.kind === 'set')
      return isIt(part.value) && (part.id as number) > id && isUsedAsArray(closure, part.id as number);
    const callee = part.kind === 'call' ? closure.outers[part.callee as number] : undefined;
    if (callee === undefined || !('plan' in callee)) return part.array === id;
    return (part.args as [string, Expression][]).some(
      ([path, value]) => isIt(value) && isUsedAsArray(callee, callee.plan.paths.indexOf(path)),
    );
  });
}

function holdsIndices({ body }: Plan, id: number): boolean {
  return partsOf(body).some(
    ({ index }) => typeof index === 'object' && partsOf(index as object).some(({ array }) => array === id),
  );
}
