// `const a = child(x)`, with `await a` further on, queues a child, which costs a hundred calls. If nothing happens in
// between that the child could see, it may as well run first, as a spawned one does.
import { fixedValueOf, isMutable, readyAt, usesOf } from './bindings.ts';
import type { Call } from './effects.ts';
import { type InBody, type QuietSpell, quietSpellAfter } from './original-arguments.ts';
import { isWait } from './sites.ts';
import { closureAround, isClosure, type Node, walk } from './syntax.ts';

const NUMERIC = /^([-*/%&|^]|\*\*|<<|>>>?|[<>]=?)$/;

/** The calls that are compiled as spawns, each with those before it that have yet to be waited for. */
export type ImpliedSpawns = ReadonlyMap<Node, readonly Node[]>;

export function findImpliedSpawns(place: InBody): ImpliedSpawns {
  const spells = new Map<Node, QuietSpell>();
  const waitsForAnother = (node: Node): boolean =>
    isWait(node) &&
    node.argument?.type === 'Identifier' &&
    !spells.has(fixedValueOf(place.bindings.variableOf(node.argument)) as Node);
  walk(place.body.body, (call) => {
    if (isClosure(call)) return false;
    if (call.type !== 'CallExpression' || !isOnlyWaitedFor(place, call)) return true;
    // Any other child might change what this one was given, while this one is stopped.
    const mayAwaitTasks = call.arguments.every((argument) => isPrimitive(place, argument));
    const spell = quietSpellAfter(place, call, mayAwaitTasks);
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

function isOnlyWaitedFor({ module, bindings, body }: InBody, call: Call): boolean {
  const { parent } = call;
  const variable = parent.type === 'VariableDeclarator' ? bindings.variableOf(parent.id) : undefined;
  if (variable === undefined || fixedValueOf(variable) !== call || call.optional) return false;
  const isWaitedFor = (use: Node): boolean =>
    closureAround(use) === body && use.start >= readyAt(variable) && isWait(use.parent);
  return module.taskNamed(call.callee) !== undefined && usesOf(variable).every(isWaitedFor);
}

/** A constant that the code computes with is taken for a number, `valueOf` aside. */
function isPrimitive({ bindings }: InBody, node: Node): boolean {
  const variable = bindings.variableOf(node);
  if (variable === undefined || isMutable(variable)) return isComputed(node);
  const isOperand = ({ parent }: Node): boolean => parent.type === 'BinaryExpression' && NUMERIC.test(parent.operator);
  return isComputed(fixedValueOf(variable)) || usesOf(variable).some(isOperand);
}

function isComputed(node: Node | undefined): boolean {
  if (node?.type === 'Literal') return !('regex' in node);
  return /^(Binary|Unary|Update)Expression$|^TemplateLiteral$/.test(node?.type ?? '');
}
