// `const a = child(x)`, with `await a` further on, queues a child, which costs a hundred calls. If nothing happens in
// between that the child could see, it may as well run first, as a spawned one does.
import { type Bindings, fixedValueOf, isMutable, readyAt, usesOf } from './bindings.ts';
import { type Call, globalNameOf } from './effects.ts';
import { type InBody, type QuietSpell, quietSpellAfter } from './original-arguments.ts';
import { awaitedBy, isWait } from './sites.ts';
import { closureAround, isClosure, type Node, walk } from './syntax.ts';

const NUMERIC = /^([-*/%&|^]|\*\*|<<|>>>?|[<>]=?)$/;

/** The calls that are compiled as spawns, each with those before it that have yet to be waited for. */
export type ImpliedSpawns = ReadonlyMap<Node, readonly Node[]>;

export function findImpliedSpawns(place: InBody): ImpliedSpawns {
  const spells = new Map<Node, QuietSpell>();
  const waitsForAnother = (node: Node): boolean => {
    const name = nameAwaitedBy(place, node);
    return name !== undefined && !spells.has(fixedValueOf(place.bindings.variableOf(name)) as Node);
  };
  walk(place.body.body, (call) => {
    if (isClosure(call)) return false;
    if (call.type !== 'CallExpression' || !isOnlyWaitedFor(place, call)) return true;
    // Any other child might change what this one was given, while this one is stopped.
    const mayAwaitTasks = call.arguments.every((argument) => isPrimitive(place, argument));
    const isExcused = (node: Node): boolean =>
      nameAwaitedBy(place, place.bindings.isApiCall(node, 'join') ? node.parent : node) !== undefined ||
      (mayAwaitTasks && awaitsTask(place, node));
    const spell = quietSpellAfter(place, call, isExcused);
    if (spell !== undefined && isWait(spell.join)) spells.set(call, spell);
    return true;
  });
  // The error of anything else would be seen only once the child had ended.
  for (let count = 0; count !== spells.size; ) {
    count = spells.size;
    for (const [call, { nodes }] of spells) if (nodes.some(waitsForAnother)) spells.delete(call);
  }
  const calls = [...spells.keys()];
  return new Map(calls.map((call) => [call, calls.filter((earlier) => spells.get(earlier)?.nodes.includes(call))]));
}

function nameAwaitedBy({ bindings }: InBody, node: Node): Node | undefined {
  const awaited = isWait(node) && node.argument ? awaitedBy(node, bindings) : undefined;
  return awaited?.type === 'Identifier' ? awaited : undefined;
}

function awaitsTask({ module }: InBody, node: Node): boolean {
  const call = isWait(node) ? node.argument : undefined;
  return call?.type === 'CallExpression' && module.taskNamed(call.callee) !== undefined;
}

function isOnlyWaitedFor(place: InBody, call: Call): boolean {
  const { module, bindings, body } = place;
  const { parent } = call;
  const variable = parent.type === 'VariableDeclarator' ? bindings.variableOf(parent.id) : undefined;
  if (variable === undefined || fixedValueOf(variable) !== call || call.optional) return false;
  const isWaitedFor = (use: Node): boolean =>
    closureAround(use) === body &&
    use.start >= readyAt(variable) &&
    [use.parent, use.parent.parent].some((wait) => nameAwaitedBy(place, wait) === use);
  return module.taskNamed(call.callee) !== undefined && usesOf(variable).every(isWaitedFor);
}

/** A constant that the code computes with is taken for a number, `valueOf` aside. */
function isPrimitive({ bindings }: InBody, node: Node): boolean {
  const variable = bindings.variableOf(node);
  if (variable === undefined || isMutable(variable)) return isComputed(node, bindings);
  const isOperand = ({ parent }: Node): boolean => parent.type === 'BinaryExpression' && NUMERIC.test(parent.operator);
  return isComputed(fixedValueOf(variable), bindings) || usesOf(variable).some(isOperand);
}

function isComputed(node: Node | undefined, bindings: Bindings): boolean {
  if (node?.type === 'CallExpression') return globalNameOf(node.callee, bindings).startsWith('Math.');
  if (node?.type === 'Literal') return !('regex' in node);
  return /^(Binary|Unary|Update)Expression$|^TemplateLiteral$/.test(node?.type ?? '');
}
