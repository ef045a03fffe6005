// Undoes what tsc, swc and esbuild do to an ES module as they make CommonJS of it, as far as the compiler needs.
import type * as ES from 'estree';
import MagicString from 'magic-string';
import { Bindings, isAssignedTo, isRequire, type Scope } from './bindings.ts';
import {
  ancestorsOf,
  type FunctionNode,
  isFunction,
  isWritten,
  type Node,
  propertyName,
  unbound,
  walk,
} from './syntax.ts';

/** tsc's and esbuild's stand-ins for `async`, for targets before ES2017. */
const AWAITERS = ['__awaiter', '__async'];

export function undoLowering(text: string, program: ES.Program): MagicString {
  const code = new MagicString(text);
  const bindings = new Bindings(program, undefined);
  const exported = new Map<string, ES.MemberExpression[]>();
  const unbind = (node: Node): void => {
    const { parent } = node;
    if (unbound(parent) === node) code.remove(parent.start, node.start);
  };
  walk(program, (node) => {
    if (isFunction(node)) restoreAsync(code, node);
    if (node.type !== 'MemberExpression') return;
    if (bindings.apiName(node) !== undefined) unbind(node);
    const name = propertyName(node);
    const isExport =
      node.object.type === 'Identifier' && node.object.name === 'exports' && !bindings.variableOf(node.object);
    if (isExport && name !== undefined && exported.get(name)?.push(node) === undefined) exported.set(name, [node]);
  });
  for (const statement of program.body) {
    if (isConstantVar(statement, bindings)) code.update(statement.start, statement.start + 'var'.length, 'const');
  }
  for (const [name, uses] of text.includes('__esModule') ? exported : []) {
    const definition = soleDefinition(name, uses, bindings);
    if (definition === undefined) continue;
    code.update(definition.start, definition.end, `const ${name}`);
    code.appendLeft(definition.parent.end, `; exports.${name} = ${name}`);
    for (const use of uses.filter((each) => !isWritten(each))) {
      unbind(use);
      code.update(use.start, use.end, name);
    }
  }
  return code;
}

/** What the compiler gains from knowing to be constant. */
function isKnowable(value: Node, bindings: Bindings): boolean {
  if (value.type === 'UnaryExpression') return value.operator !== 'void' && isKnowable(value.argument, bindings);
  if (value.type === 'BinaryExpression') return isKnowable(value.left, bindings) && isKnowable(value.right, bindings);
  if (value.type === 'Literal') return typeof value.value === 'number';
  return isFunction(value) || ['task', 'kernel'].some((name) => bindings.isApiCall(value, name));
}

/** A bundle declares everything with `var`. No code of the module may use it earlier, other than in a function. */
function isConstantVar(statement: Node, bindings: Bindings): boolean {
  if (statement.type !== 'VariableDeclaration' || statement.kind !== 'var') return false;
  return statement.declarations.every(({ id, init }) => {
    const variable = bindings.variableOf(id);
    if (!init || variable === undefined || isAssignedTo(variable) || /^(module|exports|require)$/.test(variable.name))
      return false;
    const isUsedEarly = variable.references.some(
      ({ identifier }) => (identifier as Node).start < id.start && !ancestorsOf(identifier as Node).some(isFunction),
    );
    // Helpers such as `__awaiter` are `var`s too, and stay so.
    return (
      !isUsedEarly && (isRequire(init, bindings) || (init.type === 'CallExpression' && isKnowable(init, bindings)))
    );
  });
}

/** The `exports.name` that stands for `export const name`, if that name is free wherever the export is used. */
function soleDefinition(name: string, uses: readonly Node[], bindings: Bindings): Node | undefined {
  const [definition, ...others] = uses.filter((use) => isWritten(use) && !isForwardDeclaration(use.parent));
  const assignment = definition?.parent;
  if (others.length > 0 || assignment?.type !== 'AssignmentExpression' || assignment.operator !== '=') return undefined;
  const isAtTop = assignment.parent.type === 'ExpressionStatement' && assignment.parent.parent.type === 'Program';
  if (!isAtTop || name === 'default' || !/^[a-z_$][\w$]*$/i.test(name) || !isKnowable(assignment.right, bindings))
    return undefined;
  const isDeclaredAround = (use: Node): boolean =>
    ancestorsOf(use).some((node) => bindings.scopeOf(node)?.set.has(name));
  const isGlobal = (bindings.scopes[0] as Scope).through.some(({ identifier }) => identifier.name === name);
  return isGlobal || uses.some(isDeclaredAround) ? undefined : definition;
}

/** As in `exports.a = exports.b = void 0`. */
function isForwardDeclaration(node: Node): boolean {
  if (node.type === 'AssignmentExpression') return node.operator === '=' && isForwardDeclaration(node.right);
  return node.type === 'UnaryExpression' && node.operator === 'void';
}

function restoreAsync(code: MagicString, fn: FunctionNode): void {
  const inner = generatorRunBy(fn);
  if (inner === undefined) return;
  const source = (nodes: readonly Node[]): string => code.original.slice(nodes[0]?.start ?? 0, nodes.at(-1)?.end ?? 0);
  // Parameters with defaults or patterns were moved inside.
  const parameters = `(${source(inner.params.length > 0 ? inner.params : fn.params)})`;
  const head =
    fn.type === 'ArrowFunctionExpression'
      ? `async ${parameters} => `
      : `async function ${fn.id?.name ?? ''}${parameters} `;
  code.update(fn.start, inner.body.start, head).remove(inner.body.end, fn.end);
  walk(inner.body, (node) => {
    if (node.type === 'YieldExpression') code.update(node.start, node.start + 'yield'.length, 'await');
    return !isFunction(node);
  });
}

/** The generator of `(...) => __awaiter(..., function* () { ... })`, and of the same as a function. */
function generatorRunBy(fn: FunctionNode): ES.FunctionExpression | undefined {
  const { body, parent } = fn;
  const isMethod =
    parent.type === 'MethodDefinition' || (parent.type === 'Property' && (parent.method || parent.kind !== 'init'));
  if (fn.async || fn.generator || isMethod) return undefined;
  const only = body.type === 'BlockStatement' && body.body.length === 1 ? body.body[0] : body;
  const call = only.type === 'ReturnStatement' ? only.argument : only;
  if (call?.type !== 'CallExpression') return undefined;
  const callee = unbound(call.callee);
  const name = callee.type === 'MemberExpression' ? propertyName(callee) : (callee as ES.Identifier).name;
  const inner = call.arguments.at(-1);
  if (!AWAITERS.includes(name ?? '') || inner?.type !== 'FunctionExpression' || !inner.generator) return undefined;
  // Their text is copied as it is, so nothing in it may need a change.
  const hasCode = [...fn.params, ...inner.params].some((parameter) => {
    let found = false;
    walk(parameter, (node) => {
      found ||= isFunction(node) || node.type === 'MemberExpression';
    });
    return found;
  });
  return hasCode ? undefined : inner;
}
