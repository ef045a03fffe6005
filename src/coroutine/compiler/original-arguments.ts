// A queued child gets a copy of its arguments at once, in case its parent changes them. That may cost far more than the
// child. So it gets the originals where the parent evidently changes no object before it waits for all its children.
import { type Bindings, isMutable } from './bindings.ts';
import { type Code, js, list, literal, mark } from './code.ts';
import { type Call, Effects, globalNameOf, isLiteralCallback, takesCallback } from './effects.ts';
import { renderArguments } from './lower-call.ts';
import type { Lowering } from './lowering.ts';
import type { ModulePlan } from './module-plan.ts';
import { awaitedBy, isSpawn, isTail, isWait, mayCallTask, type Wait } from './sites.ts';
import {
  ancestorsOf,
  closureAround,
  contains,
  type FunctionNode,
  isCallee,
  isClosure,
  isLoop,
  type Node,
  propertyName,
  unbound,
  walk,
} from './syntax.ts';

/** A call that gathers a list of children, or a wait for one child. */
type Join = Call | Wait;

const CONDITIONAL = /^(If|Switch|Try|Labeled)Statement$|^(Conditional|Logical|Chain)Expression$|^AssignmentPattern$/;

export interface InBody {
  readonly module: ModulePlan;
  readonly bindings: Bindings;
  readonly body: FunctionNode;
}

/** From a call to the wait for its child, with no change to any object. */
export interface QuietSpell {
  readonly join: Join;
  /** All that may run meanwhile. */
  readonly nodes: readonly Node[];
  /** What the `for...of` loops around the call go over. A generator there could change what it has yielded. */
  readonly sources: readonly Node[];
}

/** Gives undefined for a call that is to stay as it is. */
export function callWithOriginals(lowering: Lowering, call: Call): Code | undefined {
  const { bindings, module } = lowering;
  const { callee, arguments: args } = call;
  const sources = startsChild(lowering, call) ? quietSpellAfter(lowering, call)?.sources : undefined;
  if (sources === undefined) return undefined;
  const isMap = mapsTask(lowering, call);
  const operands = list([isMap ? args[0] : callee, ...sources].map((operand) => lowering.expression(operand)));
  if (isMap) return js`${lowering.render(callee)}($withOriginals(${operands}))`;
  const name = literal(module.text.slice(callee.start, callee.end));
  const start = isSpawn(call, bindings)
    ? js`$withOriginals(${operands})`
    : js`$hidden($withOriginalsIfTask(${operands}), ${name})`;
  return js`${mark(call)}${start}(${renderArguments(lowering, args)})`;
}

export function mapsTask({ module }: InBody, call: Call): boolean {
  return takesCallback(call) && call.arguments.length === 1 && module.taskNamed(call.arguments[0]) !== undefined;
}

/** It may turn out to call a plain function. */
export function startsChild(place: InBody, call: Call): boolean {
  const callsTask = call.callee.type !== 'MemberExpression' && mayStartTask(call, place.bindings);
  return callsTask || mapsTask(place, call) || isSpawn(call, place.bindings);
}

/** The caller answers for the nodes that it has `excused`. */
export function quietSpellAfter(place: InBody, call: Call, excused?: (node: Node) => boolean): QuietSpell | undefined {
  const { body, bindings } = place;
  const join = joinAfter(place, call);
  if (join === undefined) return undefined;
  const around = ancestorsOf(call, body).filter((node) => !contains(node, join));
  const isCallback = (fn: Node): boolean =>
    isLiteralCallback(fn) && fn.parent.type === 'CallExpression' && !isCallee(fn);
  // What is written before the call may run after it, in a later round.
  const from = around.findLast((node) => isLoop(node) || isClosure(node))?.start ?? call.end;
  const nodes: Node[] = [];
  const effects = effectsAround(place, call);
  let isQuiet = around.filter(isClosure).every(isCallback);
  walk(body.body, (node) => {
    if (node.end <= from || node.start >= join.end) return false;
    if (contains(node, join)) return isQuiet;
    nodes.push(node);
    isQuiet &&= excused?.(node) || isQuietFor(place, effects, node, call, join);
    return isQuiet;
  });
  const sources = around.flatMap((node) => (node.type === 'ForOfStatement' ? [node.right] : []));
  const isFixed = (source: Node): boolean => {
    const variable = bindings.variableOf(source);
    return variable !== undefined && !isMutable(variable) && bindings.isVisible(variable, call);
  };
  return isQuiet && sources.every(isFixed) ? { join, nodes, sources } : undefined;
}

/** The first wait for the child that ends after the call, if the body is sure to come to it. */
function joinAfter({ body, bindings }: InBody, call: Call): Join | undefined {
  const handle = call.parent.type === 'VariableDeclarator' ? call.parent.id : undefined;
  let join: Join | undefined;
  walk(body.body, (node) => {
    if (isClosure(node) || node.end <= call.end) return false;
    const isWaitedFor = node.type === 'CallExpression' && (isWait(node.parent) || isTail(node, body));
    if (isWaitedFor && joinsAll(node, bindings)) join ??= node;
    if (isWait(node) && isSame(awaitedBy(node, bindings), handle, bindings)) join ??= node;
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
  return bindings.isApiCall(call, 'joinAll') || /^Promise\.all(Settled)?$/.test(globalNameOf(call.callee, bindings));
}

/** A new object may be filled in before the call, in the round that makes it. */
function effectsAround({ bindings, body }: InBody, call: Call): Effects {
  const round = ancestorsOf(call, body).find((node) => isLoop(node) || isClosure(node)) as { body?: Node } | undefined;
  return new Effects(
    bindings,
    ({ identifiers }, at) => at.end <= call.start && round?.body !== undefined && contains(round.body, identifiers[0]),
  );
}

function isQuietFor(place: InBody, effects: Effects, node: Node, start: Call, join: Join): boolean {
  const { body, bindings } = place;
  if (node.type === 'CallExpression' && startsOrListsChild(place, node, start, join)) return true;
  if (node.type === 'MemberExpression' && isSame(node.object, listOf(join), bindings)) return true;
  if (node.type === 'ReturnStatement') return closureAround(node) !== body;
  if (node.type === 'BreakStatement' || node.type === 'ContinueStatement')
    return node.label === null && ancestorsOf(node, body).some((around) => isLoop(around) && !contains(around, join));
  // In the body, an awaited task runs on the caller's own objects.
  if (isWait(node)) return awaitsName(node) || closureAround(node) !== body;
  return node.type !== 'ThrowStatement' && effects.isHarmless(node);
}

function startsOrListsChild(place: InBody, call: Call, start: Call, join: Join): boolean {
  const { bindings, module } = place;
  const callee = unbound(call.callee);
  if (isSpawn(call, bindings) || module.taskNamed(callee) !== undefined || mapsTask(place, call)) return true;
  // If that is no task, nothing is left uncopied.
  if (callee.type !== 'MemberExpression') return isSame(callee, unbound(start.callee), bindings);
  if (call === start && mayStartTask(call, bindings)) return true;
  return propertyName(callee) === 'push' && isSame(callee.object, listOf(join), bindings);
}

function isSame(one: Node, other: Node | undefined, bindings: Bindings): boolean {
  const variable = bindings.variableOf(one);
  return variable !== undefined && other !== undefined && variable === bindings.variableOf(other);
}

function mayStartTask(call: Call, bindings: Bindings): boolean {
  return bindings.apiName(call.callee) === undefined && mayCallTask(call, bindings);
}
