// The JavaScript around a kernel's WebAssembly: the way in, and the rest of a call that has had to exit.
import { type Expression, isArrayType } from '../plan.ts';
import type { TypedProgram } from './infer.ts';
import type { Linked, Program } from './link.ts';
import { lastSiteOf } from './liveness.ts';
import { INT32 } from './values.ts';

/**
 * The body of a function of `run`, `slabOfBuffer`, `slab`, `isCurrent`, `afterNaN` and `otherwise`. It gives the function that calls
 * `run` if the arguments are what that was compiled for.
 */
export function entrySource({ signature, result, arrays }: TypedProgram, paths: readonly string[]): string {
  const count = Math.max(0, ...paths.map((path) => Number.parseInt(path, 10) + 1));
  const given = Array.from({ length: count }, (_, at) => `a${at}`).join(', ');
  const tests = signature.map((type, id) => {
    const v = `v${id}`;
    if (isArrayType(type))
      return `${v} instanceof ${type} && (lengthOf.call(${v}) === 0 || (slabOfBuffer(bufferOf.call(${v})) === slab && lengthOf.call(${v}) <= ${INT32.hi}))`;
    if (type === 'integer') return `typeof ${v} === 'number' && Object.is(${v} | 0, ${v})`;
    return `typeof ${v} === '${type === 'double' ? 'number' : type}'`;
  });
  const passed = signature.map((type, id) =>
    isArrayType(type) ? `offsetOf.call(v${id}), lengthOf.call(v${id})` : `+v${id}`,
  );
  const outcome = { none: 'undefined', boolean: 'result !== 0', integer: 'result', double: 'result' }[result.kind];
  return `return (${given}) => {
  ${paths.map((path, id) => `const v${id} = a${path.replaceAll('.', '?.')};`).join('\n  ')}
  if (!(${[...tests, 'isCurrent()'].join(' && ')})) return otherwise(${given});
  const result = run(1, ${passed.join(', ')});
  return result === result ? ${outcome} : afterNaN(${[...arrays.keys()].map((id) => `v${id}`).join(', ')});
};`;
}

/** The body of a function of `saved` and `arrays`, which does all from the start of the statement at that site. */
export function restSource(program: Program, typed: TypedProgram, site: number, live: readonly number[]): string {
  const arrays = [...program.arrays.keys()];
  const declarations = typed.types.map(({ kind }, id) => {
    if (arrays.includes(id)) return `const v${id} = arrays[${arrays.indexOf(id)}];`;
    if (!live.includes(id) || kind === 'none') return `let v${id};`;
    return `let v${id} = saved[${live.indexOf(id)}]${kind === 'boolean' ? ' !== 0' : ''};`;
  });
  return `'use strict';\n${declarations.join('\n')}\n${restOf(program.body, site)}`;
}

function restOf(statements: readonly Linked[], site: number): string {
  const at = statements.findIndex((each) => site <= lastSiteOf(each));
  const around = statements[at];
  if (around.site === site || !('body' in around)) return listed(statements.slice(at));
  const isInBody = around.body.some((each) => site <= lastSiteOf(each));
  const inside = restOf(around.kind === 'if' && !isInBody ? around.otherwise : around.body, site);
  const after = listed(statements.slice(around.kind === 'loop' ? at : at + 1));
  return around.kind === 'block' ? `b${around.label}: {\n${inside}}\n${after}` : inside + after;
}

function listed(statements: readonly Linked[]): string {
  return statements.map((each) => `${printed(each)}\n`).join('');
}

function printed(statement: Linked): string {
  switch (statement.kind) {
    case 'set':
      return `v${statement.id} = ${textOf(statement.value)};`;
    case 'store':
      return `v${statement.array}[${textOf(statement.index)}] = ${textOf(statement.value)};`;
    case 'if':
      return `if (${textOf(statement.test)}) {\n${listed(statement.body)}} else {\n${listed(statement.otherwise)}}`;
    case 'loop':
      return `while (${textOf(statement.test)}) {\n${listed(statement.body)}}`;
    case 'block':
      return `b${statement.label}: {\n${listed(statement.body)}}`;
    case 'break':
      return `break b${statement.label};`;
    case 'return':
      return `return ${textOf(statement.value)};`;
  }
}

function textOf(expression: Expression): string {
  switch (expression.kind) {
    case 'number':
      return `(${expression.text})`;
    case 'boolean':
      return String(expression.value);
    case 'variable':
      return `v${expression.id}`;
    case 'length':
      return `v${expression.array}.length`;
    case 'element':
      return `v${expression.array}[${textOf(expression.index)}]`;
    case 'apply': {
      const { op } = expression;
      const args = expression.args.map(textOf);
      if (op.includes('.')) return `${op}(${args.join(', ')})`;
      if (op === '?:') return `(${args[0]} ? ${args[1]} : ${args[2]})`;
      return args.length === 1 ? `(${op}${args[0]})` : `(${args[0]} ${op} ${args[1]})`;
    }
    default:
      return 'undefined';
  }
}
