import { type ApiCall, functionOf, isMutable, type Variable } from './bindings.ts';
import type { SourceModule } from './source-module.ts';
import { ancestorsOf, type FunctionNode, isClosure, isFunction, type Node, unbound, walk } from './syntax.ts';

export interface TaskCall {
  readonly call: ApiCall;
  /** Its place in the module's array of definitions. */
  readonly slot: number;
  readonly name: string;
  /** Undefined where the function is not written in this module. */
  readonly body: FunctionNode | undefined;
  /** The module-level variable that always holds this task. */
  readonly variable: Variable | undefined;
}

const STRAIGHT_STATEMENTS = /^(Expression|VariableDecl|Export)/;
const BRANCHING = /^(Conditional|Logical|Chain)Expression$|^AssignmentPattern$/;

function mayRunOtherThanOnce(node: Node): boolean {
  if (/Statement$/.test(node.type)) return !STRAIGHT_STATEMENTS.test(node.type);
  if (node.type === 'AssignmentExpression') return ['&&=', '||=', '??='].includes(node.operator);
  return BRANCHING.test(node.type);
}

/** Tasks and portable classes are numbered as they are defined, so each such call must run once on every thread. */
export function findMisplacedCalls({ program, bindings }: SourceModule): ApiCall[] {
  const misplaced: ApiCall[] = [];
  walk(program, (call) => {
    const defines = bindings.isApiCall(call, 'task') || bindings.isApiCall(call, 'portable');
    if (defines && ancestorsOf(call).some(mayRunOtherThanOnce)) misplaced.push(call);
    return !isClosure(call);
  });
  return misplaced;
}

/** The `task(...)` calls outside every function. */
export function findTasks({ program, bindings }: SourceModule, except: readonly Node[] = []): TaskCall[] {
  const tasks: TaskCall[] = [];
  walk(program, (call) => {
    if (!bindings.isApiCall(call, 'task')) return !isClosure(call);
    const [argument] = call.arguments;
    if (argument === undefined || argument.type === 'SpreadElement' || except.includes(call)) return true;
    const body = isFunction(argument) ? argument : functionOf(bindings.variableOf(argument));
    const holder = call.parent.type === 'VariableDeclarator' ? bindings.variableOf(call.parent.id) : undefined;
    tasks.push({
      call,
      slot: tasks.length,
      name: nameGivenTo(call) ?? nameOf(argument) ?? 'anonymous',
      body,
      variable: holder === undefined || isMutable(holder) ? undefined : holder,
    });
    return true;
  });
  return tasks;
}

/** Where an engine's stack says that the call is. */
export function calledName(call: ApiCall): Node {
  const callee = unbound(call.callee);
  return callee.type === 'MemberExpression' ? callee.property : callee;
}

function nameOf(node: Node | null | undefined): string | undefined {
  if (node?.type === 'Identifier') return node.name;
  if (node?.type === 'MemberExpression' && !node.computed) return nameOf(node.property);
  return node?.type === 'FunctionExpression' || node?.type === 'FunctionDeclaration' ? node.id?.name : undefined;
}

/** The name of the variable or property that receives this value. */
export function nameGivenTo({ parent }: Node): string | undefined {
  if (parent.type === 'VariableDeclarator') return nameOf(parent.id);
  if (parent.type === 'AssignmentExpression') return nameOf(parent.left);
  if (parent.type === 'Property' && !parent.computed) return nameOf(parent.key);
  return parent.type === 'ExportDefaultDeclaration' ? 'default' : undefined;
}
