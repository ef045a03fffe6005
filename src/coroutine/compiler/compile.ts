import remapping, { type SourceMap } from '@jridgewell/remapping';
import type * as ES from 'estree';
import { definitionOf } from '../../kernels/front/find-kernels.ts';
import * as abi from '../abi.ts';
import type { ApiOf } from './bindings.ts';
import { type Code, forEachPiece, js, list, literal, mark, splice } from './code.ts';
import { compileLifted } from './compile-lifted.ts';
import { compileTask } from './compile-task.ts';
import { planModule } from './module-plan.ts';
import { ModuleRewriter } from './module-rewriter.ts';
import { print } from './print.ts';
import type { BodyReport } from './report.ts';
import { isStrict, readModule, type SourceModule } from './source-module.ts';

export type { ApiOf, BodyReport };

export interface CompileOptions {
  readonly url: string;
  /** Names the file in locations. Its extension says whether the source is TypeScript. */
  readonly path: string;
  /** Where compiled code finds src/coroutine/abi.ts and src/modules/define.ts. */
  readonly abiUrl: string;
  readonly defineUrl: string;
  /** The same for src/kernels/define.ts, which only a module with kernels imports. */
  readonly kernelsUrl?: string;
  /** Tells which imports from other modules are re-exports of untied's. */
  readonly apiOf?: ApiOf;
}

export interface CompiledModule {
  readonly code: string;
  readonly map: SourceMap;
  readonly report: BodyReport[];
}

/** Compiles the tasks and loop functions of a module. Gives undefined if it has none. */
export function compileModule(source: string, options: CompileOptions): CompiledModule | undefined {
  const original = source.replace(/^\ufeff/, '');
  const module = planModule(readModule(original, options.path, options.apiOf));
  const { lifted, misplaced, unlifted, kernels } = module;
  if (module.tasks.length + lifted.size + misplaced.length + unlifted.length + kernels.length === 0) return undefined;

  const rewriter = new ModuleRewriter(module);
  const tasks = module.tasks.map((task) => {
    const compiled = compileTask(module, task, rewriter);
    rewriter.calls.set(task.call, compiled.replacement);
    return compiled;
  });
  for (const kernel of kernels) {
    rewriter.calls.set(kernel.call, () =>
      definitionOf(kernel, rewriter.valueFor(kernel.name, kernel.call.arguments[0])),
    );
  }
  const bodies = [...tasks, ...[...lifted.values()].map((fn) => compileLifted(module, fn))];
  const statements = [
    misplaced.map((call) => {
      const [api, location] = [module.bindings.apiName(call.callee), module.locationOf(call)];
      return js`${mark(call)}$refuseMisplaced(${literal(api)}, ${literal(location)});\n`;
    }),
    Array.from(module.templates, ([node, number]) => stringsOf(module, node as ES.TaggedTemplateExpression, number)),
    bodies.map(({ declarations }) => declarations),
    module.program.body.map((statement) => js`${rewriter.render(statement)};\n`),
  ];
  const { code, mappings } = print([imports(module, statements, options), statements], module.text);

  const ownMap = { version: 3 as const, names: [], sources: [options.url], sourcesContent: [original], mappings };
  const map = remapping(module.typesMap ? [ownMap, module.typesMap as typeof ownMap] : ownMap, () => null);
  map.sources = [options.url];
  const leftAsWritten = unlifted.map(({ argument, name, role, reason }): BodyReport => {
    return { name, role, location: module.locationOf(argument), runs: 'native', reason: `it is not lifted: ${reason}` };
  });
  return { code, map, report: [...bodies.map(({ report }) => report), ...leftAsWritten] };
}

/** The one place in the code from which a tagged template gets its strings. It is hoisted, as its users may be. */
function stringsOf({ text }: SourceModule, { quasi }: ES.TaggedTemplateExpression, number: number): Code {
  const template = splice(text, quasi, quasi.expressions, () => '0');
  return js`function $strings${number}() { return (($parts) => $parts)${template}; }\n`;
}

/** Copies what the code uses of the ABI into constants, which V8 folds, as it does not fold imports. */
function imports(module: SourceModule, statements: Code, { url, abiUrl, defineUrl, kernelsUrl }: CompileOptions): Code {
  const used = new Set<string>();
  forEachPiece(statements, (piece) => {
    if (typeof piece === 'string') for (const [, name] of piece.matchAll(/\$(\w+)/g)) used.add(name);
  });
  const names = Object.keys(abi).filter((name) => used.has(name));
  const isCommonJs = module.format === 'commonjs';
  const load = (name: string, from: string | undefined): Code =>
    isCommonJs ? js`const ${name} = require(${literal(from)});\n` : js`import * as ${name} from ${literal(from)};\n`;
  const forKernels = js`${load('$kernels', kernelsUrl)}const $defineKernel = $kernels.defineKernel;\n`;
  return js`${isCommonJs && isStrict(module) ? "'use strict';\n" : ''}${used.has('defineKernel') ? forKernels : ''}${load('$abi', abiUrl)}${load('$define', defineUrl)}const { defineLifted: $defineLifted, defineTask: $defineTask } = $define;
const { ${list(names.map((name) => `${name}: $${name}`))} } = $abi;
const $url = ${isCommonJs ? literal(url) : 'import.meta.url'};
const $definitions = [];\n`;
}
