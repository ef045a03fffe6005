// To queue a child stops its parent, and costs a hundred calls. If nothing but one `Promise.all` or `joinAll` ever sees its
// handle, and nothing happens before that wait, the child can as well be called there. See support/postponed.ts.
import type * as ES from 'estree';
import { fixedValueOf, isMutable, usesOf, type Variable } from './bindings.ts';
import { type Code, js, list, literal, mark } from './code.ts';
import type { Call } from './effects.ts';
import { renderArguments } from './lower-call.ts';
import type { Lowering } from './lowering.ts';
import { type InBody, mapsTask, quietSpellAfter, startsChild } from './original-arguments.ts';
import { isPromiseAll, isSpawn, isWait } from './sites.ts';
import {
  ancestorsOf,
  closureAround,
  contains,
  isCallee,
  isFunction,
  isLoop,
  isWritten,
  type Node,
  propertyName,
  walk,
} from './syntax.ts';

export interface Postponement {
  readonly join: Call;
  /** What the `for...of` loops around the call go over. */
  readonly sources: readonly Node[];
}

/** `suspending` has the body's other sites, and the nodes around them. */
export function findPostponedCalls(place: InBody, suspending: ReadonlySet<Node>): Map<Node, Postponement> {
  const found = new Map<Node, Postponement>();
  walk(place.body.body, (call) => {
    if (place.module.lifted.has(call) && call !== place.body.body) return false;
    if (call.type !== 'CallExpression' || suspending.has(call) || !startsChild(place, call)) return true;
    const spell = quietSpellAfter(place, call);
    if (spell === undefined || spell.nodes.some((node) => suspending.has(node))) return true;
    const { join, sources } = spell;
    if (join.type !== 'CallExpression' || !canRunChildren(place, join)) return true;
    const flow = new Flow(place, join);
    const mayRunLater = ancestorsOf(call, place.body).some((node) => isFunction(node) && node.async);
    const isOnlyJoined = mapsTask(place, call) ? isMap(call) && flow.listGoes(call) : flow.handleGoes(call);
    if (isOnlyJoined && !mayRunLater && !(isSpawn(call, place.bindings) && sources.length > 0))
      found.set(call, { join, sources });
    return true;
  });
  return found;
}

/** By their join, the lists that are written out, with nothing in them but postponed calls of this module's tasks. */
export function findFixedLists(
  { module, bindings }: InBody,
  postponed: ReadonlyMap<Node, Postponement>,
): Map<Node, Node[]> {
  const found = new Map<Node, Node[]>();
  const isKnown = (call: Node | null): boolean =>
    call?.type === 'CallExpression' && postponed.has(call) && module.taskNamed(call.callee) !== undefined;
  for (const { join } of postponed.values()) {
    const [items] = join.arguments;
    if (items.type !== 'ArrayExpression') continue;
    const calls = items.elements.map((item) => item && (fixedValueOf(bindings.variableOf(item)) ?? item));
    if (calls.every(isKnown)) found.set(join, calls as Node[]);
  }
  return found;
}

/** If an argument throws in a `try`, the children before it must still run. */
function canRunChildren({ body, bindings }: InBody, join: Call): boolean {
  const isAwaitable = isPromiseAll(join, bindings) && !(isWait(join.parent) && join.parent.type === 'YieldExpression');
  if (join.arguments.length !== 1 || !(isAwaitable || bindings.isApiCall(join, 'joinAll'))) return false;
  return ancestorsOf(join, body).every(({ type }) => type !== 'TryStatement');
}

function methodOf({ callee }: Call): string | undefined {
  return callee.type === 'MemberExpression' ? propertyName(callee) : undefined;
}

function isMap(call: Call): boolean {
  return methodOf(call) === 'map';
}

/** Whether a value goes to one join, once, and nowhere else. */
class Flow {
  private readonly place: InBody;
  private readonly join: Call;

  constructor(place: InBody, join: Call) {
    this.place = place;
    this.join = join;
  }

  handleGoes(node: Node): boolean {
    const { parent } = node;
    if (parent.type === 'ConditionalExpression') return parent.test !== node && this.handleGoes(parent);
    if (parent.type === 'ArrayExpression') return this.listGoes(parent);
    if (parent.type === 'VariableDeclarator') return this.nameGoes(node, this.place.bindings.variableOf(parent.id));
    if (parent.type === 'ReturnStatement') return this.resultsGo(closureAround(parent) as Node);
    if (parent.type === 'ArrowFunctionExpression') return parent.body === node && this.resultsGo(parent);
    if (parent.type !== 'CallExpression' || parent.callee.type !== 'MemberExpression') return false;
    return methodOf(parent) === 'push' && this.variableGoes(this.place.bindings.variableOf(parent.callee.object));
  }

  listGoes(node: Node): boolean {
    const { parent } = node;
    if (parent.type === 'SpreadElement')
      return parent.parent.type === 'ArrayExpression' && this.listGoes(parent.parent);
    if (parent.type === 'VariableDeclarator') return this.variableGoes(this.place.bindings.variableOf(parent.id));
    return parent === this.join;
  }

  private nameGoes(handle: Node, variable: Variable | undefined): boolean {
    if (variable === undefined || fixedValueOf(variable) !== handle) return false;
    const uses = usesOf(variable);
    return uses.length === 1 && uses[0].parent.type === 'ArrayExpression' && uses[0].parent.parent === this.join;
  }

  /** The call that takes the callback is known to be harmless, so a `from` is that of Array. */
  private resultsGo(callback: Node): boolean {
    const call = callback.parent;
    if (callback === this.place.body || call.type !== 'CallExpression') return false;
    return (
      call.arguments.indexOf(callback as never) === ['map', 'from'].indexOf(methodOf(call) as string) &&
      this.listGoes(call)
    );
  }

  private variableGoes(variable: Variable | undefined): boolean {
    const { join, place } = this;
    const declarator = variable?.defs[0]?.node as Node | undefined;
    if (variable === undefined || declarator?.type !== 'VariableDeclarator' || isMutable(variable)) return false;
    const isNew = declarator.init?.type === 'ArrayExpression' || this.makesList(declarator.init);
    const mayRepeat = ancestorsOf(join, place.body).some(
      (node) => isLoop(node) && !contains((node as ES.WhileStatement).body, declarator),
    );
    if (!isNew || mayRepeat || declarator.id.type !== 'Identifier' || closureAround(declarator) !== place.body)
      return false;
    const uses = usesOf(variable);
    const others = uses.filter((use) => use.parent !== join);
    return others.length < uses.length && others.every((use) => use.end < join.start && isPushOrLength(use));
  }

  private makesList(node: Node | null | undefined): boolean {
    return node?.type === 'CallExpression' && (isMap(node) || methodOf(node) === 'from');
  }
}

function isPushOrLength(use: Node): boolean {
  const member = use.parent;
  if (member.type !== 'MemberExpression' || member.object !== use) return false;
  return propertyName(member) === 'length' ? !isWritten(member) : propertyName(member) === 'push' && isCallee(member);
}

export function postponedCall(lowering: Lowering, call: Call, { sources }: Postponement): Code {
  const { bindings, module } = lowering;
  const { callee, arguments: args } = call;
  const postponing = (task: Node): Code =>
    js`$postponing(${list([task, ...sources].map((operand) => lowering.expression(operand)))})`;
  if (mapsTask(lowering, call)) return js`${lowering.render(callee)}(${postponing(args[0])})`;
  const isSpawned = isSpawn(call, bindings);
  const [task, rest] = isSpawned ? [args[0], args.slice(1)] : [callee, args];
  const slot = module.taskNamed(task)?.slot;
  if (!isSpawned && (slot === undefined || sources.length > 0)) {
    const name = literal(module.text.slice(callee.start, callee.end));
    return js`${mark(call)}$hidden(${postponing(task)}, ${name})(${renderArguments(lowering, rest)})`;
  }
  const definition =
    slot === undefined ? js`$definitionOf(${lowering.expression(task)}, 'spawn')` : js`$definitions[${slot}]`;
  return js`${mark(call)}$postpone(${definition}, ${renderArguments(lowering, rest)})`;
}
