// A queued child gets a copy of its arguments at once, in case its parent changes them. That may cost far more than the
// child. So it gets the originals where the parent evidently changes no object before it waits for all its children.
import type * as ES from 'estree';
import { type Bindings, isMutable } from './bindings.ts';
import { type Code, js, list, literal, mark } from './code.ts';
import { renderArguments } from './lower-call.ts';
import type { Lowering } from './lowering.ts';
import { isSpawn, isTail, isWait, mayCallTask, type Wait } from './sites.ts';
import {
  ancestorsOf,
  closureAround,
  contains,
  isCallee,
  isClosure,
  isFunction,
  isLoop,
  isWritten,
  type Node,
  propertyName,
  unbound,
  walk,
} from './syntax.ts';

type Call = ES.SimpleCallExpression;
/** A call that gathers a list of children, or a wait for one child. */
type Join = Call | Wait;

const words = (text: string): Set<string | undefined> => new Set(text.split(' '));

const READING_METHODS = words('slice subarray concat toSpliced toReversed with at flat keys values entries includes');
/** These change nothing, unless their callback does. */
const CALLING_METHODS = words('map flatMap filter forEach');
const READING_STATICS = /^(Math\.\w+|Object\.(keys|values|entries)|Array\.(of|isArray))$/;
const CONDITIONAL = /^(If|Switch|Try|Labeled)Statement$|^(Conditional|Logical|Chain)Expression$|^AssignmentPattern$/;
const UNKNOWN_EFFECT =
  /^(New|TaggedTemplate|Import|Class)Expression$|^ClassDeclaration$|^(Break|Continue|Throw)Statement$/;

/** Gives undefined for a call that is to stay as it is. */
export function callWithOriginals(lowering: Lowering, call: Call): Code | undefined {
  const { bindings, module } = lowering;
  const { callee, arguments: args } = call;
  const mapsTask = takesCallback(call) && args.length === 1 && module.taskNamed(args[0]) !== undefined;
  const callsTask = callee.type !== 'MemberExpression' && mayStartTask(call, bindings);
  if (!mapsTask && !callsTask && !isSpawn(call, bindings)) return undefined;
  const sources = sourcesIfHarmless(lowering, call);
  if (sources === undefined) return undefined;
  const operands = list([mapsTask ? args[0] : callee, ...sources].map((operand) => lowering.expression(operand)));
  if (mapsTask) return js`${lowering.render(callee)}($withOriginals(${operands}))`;
  const name = literal(module.text.slice(callee.start, callee.end));
  const start = callsTask ? js`$hidden($withOriginalsIfTask(${operands}), ${name})` : js`$withOriginals(${operands})`;
  return js`${mark(call)}${start}(${renderArguments(lowering, args)})`;
}

/** Gives what the `for...of` loops around the call go over. A generator there could change what it has yielded. */
function sourcesIfHarmless(lowering: Lowering, call: Call): Node[] | undefined {
  const { body, bindings } = lowering;
  const join = joinAfter(lowering, call);
  if (join === undefined) return undefined;
  const around = ancestorsOf(call, body).filter((node) => !contains(node, join));
  const isCallback = (fn: Node): boolean =>
    isLiteralCallback(fn) && fn.parent.type === 'CallExpression' && !isCallee(fn);
  // What is written before the call may run after it, in a later round.
  const from = around.findLast((node) => isLoop(node) || isClosure(node))?.start ?? call.end;
  let isHarmless = around.filter(isClosure).every(isCallback);
  walk(body.body, (node) => {
    if (node.end <= from || node.start >= join.end) return false;
    if (!contains(node, join)) isHarmless &&= changesNothing(lowering, node, call, join);
    return isHarmless;
  });
  const sources = around.flatMap((node) => (node.type === 'ForOfStatement' ? [node.right] : []));
  const isFixed = (source: Node): boolean => {
    const variable = bindings.variableOf(source);
    return variable !== undefined && !isMutable(variable) && bindings.isVisible(variable, call);
  };
  return isHarmless && sources.every(isFixed) ? sources : undefined;
}

/** The first wait for the child that ends after the call, if the body is sure to come to it. */
function joinAfter({ body, bindings }: Lowering, call: Call): Join | undefined {
  const handle = call.parent.type === 'VariableDeclarator' ? call.parent.id : undefined;
  let join: Join | undefined;
  walk(body.body, (node) => {
    if (isClosure(node) || node.end <= call.end) return false;
    const isWaitedFor = node.type === 'CallExpression' && (isWait(node.parent) || isTail(node, body));
    if (isWaitedFor && joinsAll(node, bindings)) join ??= node;
    if (isWait(node) && isSame(node.argument as Node, handle, bindings)) join ??= node;
    return join === undefined;
  });
  const apart = join && ancestorsOf(join, body).filter((node) => !contains(node, call));
  const isSure = apart?.every((node) => !CONDITIONAL.test(node.type) && !isLoop(node));
  // Both may lie in one statement, but in different branches of it.
  const common = join && [join, ...ancestorsOf(join)].find((node) => contains(node, call));
  return isSure && (common === join || common?.type === 'BlockStatement') ? join : undefined;
}

function awaitsName({ type, argument }: Wait): boolean {
  return type === 'AwaitExpression' && argument.type === 'Identifier';
}

function listOf(join: Join): Node | undefined {
  return join.type === 'CallExpression' ? join.arguments[0] : undefined;
}

function joinsAll(call: Call, bindings: Bindings): boolean {
  return bindings.isApiCall(call, 'joinAll') || /^Promise\.all(Settled)?$/.test(staticNameOf(call, bindings));
}

function changesNothing(lowering: Lowering, node: Node, start: Call, join: Join): boolean {
  if (node.type === 'CallExpression') return isHarmlessCall(lowering, node, start, join);
  const target = node.type === 'AssignmentExpression' ? node.left : node;
  if (target.type === 'MemberExpression')
    return !isWritten(target) || isSame(target.object, listOf(join), lowering.bindings);
  if (node.type === 'ReturnStatement') return closureAround(node) !== lowering.body;
  // In the body, an awaited task runs on the caller's own objects.
  if (isWait(node)) return awaitsName(node) || closureAround(node) !== lowering.body;
  return !UNKNOWN_EFFECT.test(node.type) && !(node.type === 'ForOfStatement' && node.await);
}

function isHarmlessCall({ bindings, module }: Lowering, call: Call, start: Call, join: Join): boolean {
  const callee = unbound(call.callee);
  if (isSpawn(call, bindings) || module.taskNamed(callee) !== undefined) return true;
  // If that is no task, nothing is left uncopied.
  if (callee.type !== 'MemberExpression') return isSame(callee, unbound(start.callee), bindings);
  if (call === start && mayStartTask(call, bindings)) return true;
  const name = staticNameOf(call, bindings);
  const [first, second] = call.arguments;
  if (name === 'Array.from')
    return first?.type === 'ObjectExpression' && (second === undefined || isLiteralCallback(second));
  if (name !== '') return READING_STATICS.test(name);
  if (takesCallback(call)) return isLiteralCallback(first) || module.taskNamed(first) !== undefined;
  const method = propertyName(callee);
  return method === 'push' ? isSame(callee.object, listOf(join), bindings) : READING_METHODS.has(method);
}

function isSame(one: Node, other: Node | undefined, bindings: Bindings): boolean {
  const variable = bindings.variableOf(one);
  return variable !== undefined && other !== undefined && variable === bindings.variableOf(other);
}

function mayStartTask(call: Call, bindings: Bindings): boolean {
  return bindings.apiName(call.callee) === undefined && mayCallTask(call, bindings);
}

function takesCallback({ callee, optional, arguments: args }: Call): boolean {
  return (
    !optional && args.length > 0 && callee.type === 'MemberExpression' && CALLING_METHODS.has(propertyName(callee))
  );
}

function isLiteralCallback(node: Node): boolean {
  return isFunction(node) && !node.generator;
}

/** Such as `Math.min`, or empty. */
function staticNameOf({ callee }: Call, bindings: Bindings): string {
  if (callee.type !== 'MemberExpression' || callee.object.type !== 'Identifier') return '';
  return bindings.variableOf(callee.object) === undefined ? `${callee.object.name}.${propertyName(callee)}` : '';
}
