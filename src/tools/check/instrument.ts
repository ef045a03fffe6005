// Rewrites a module so that it tells probe.ts of each element that it uses, and of the line of each call.
import type * as ES from 'estree';
import MagicString from 'magic-string';
import { capturedWrites } from '../../coroutine/compiler/captured-writes.ts';
import { findLoopArguments, type Lifting, planLiftings } from '../../coroutine/compiler/find-loops.ts';
import type { SourceModule } from '../../coroutine/compiler/source-module.ts';
import { followsNew, isCallee, isWritten, type Node, propertyName, walk } from '../../coroutine/compiler/syntax.ts';
import { localsGetter, rewrite } from '../serial/rewriting.ts';
import { hintsOf, isBlind, isRepeatable, mayBeSkipped } from './hints.ts';
import type { probe } from './probe.ts';

const GENERIC_ARRAY_METHOD = /^(Array\.prototype|\[\])\.\w+\.call$/;

export default function instrument(source: string, url: string): string {
  return rewrite(source, url, (module, path) => new Instrumenter(module, path).run());
}

class Instrumenter {
  private readonly module: SourceModule;
  private readonly path: string;
  private readonly code: MagicString;
  /** Wrappers that wait for the walk to reach their node, since outer ones must be written first. */
  private readonly planned = new Map<Node, () => void>();

  constructor(module: SourceModule, path: string) {
    this.module = module;
    this.path = path;
    this.code = new MagicString(module.text);
  }

  run(): MagicString {
    const { module } = this;
    for (const [argument, lifting] of planLiftings(module.bindings, findLoopArguments(module))) {
      if (typeof lifting !== 'string') this.planLoopFunction(argument, lifting);
    }
    walk(module.program, (node) => {
      this.planned.get(node)?.();
      if (node.type === 'MemberExpression') this.member(node);
      else if (node.type === 'CallExpression') this.call(node);
      else if (node.type === 'NewExpression') this.construction(node);
      const iterated = iteratedBy(node);
      if (iterated) this.wrap(iterated, 'at', [], [this.siteOf(iterated), 0]);
    });
    return this.code;
  }

  private siteOf(node: Node): string {
    return JSON.stringify(`${this.path}:${this.module.lineOf(node)}`);
  }

  private textOf({ start, end }: Node): string {
    return this.module.text.slice(start, end);
  }

  /** Puts the node between other arguments, in a call of the probe. */
  private wrap(node: Node, name: keyof typeof probe, before: unknown[], after: unknown[]): void {
    this.code.appendRight(node.start, ` $untied.${name}(${[...before, '('].join(', ')}`);
    this.code.prependLeft(node.end, `${[')', ...after].join(', ')})`);
  }

  private member(node: ES.MemberExpression): void {
    const { object, property, parent } = node;
    if (!node.computed || propertyName(node) !== undefined || object.type === 'Super' || isCallee(node)) return;
    if (followsNew(node) || (parent.type === 'UnaryExpression' && parent.operator === 'delete')) return;
    const [site, blind] = [this.siteOf(property), isBlind(node, object, this.module)];
    const name = object.type === 'Identifier' ? object.name : undefined;
    if (name && !isWritten(node)) this.wrap(property, 'read', [name], [site, blind]);
    else if (name && parent.type === 'UpdateExpression') this.wrap(property, 'update', [name], [site, blind]);
    else if (name && parent.type === 'AssignmentExpression' && isRepeatable(property)) {
      if (parent.operator !== '=') this.wrap(property, 'read', [name], [site, blind]);
      this.wrap(parent.right, 'write', [name, this.textOf(property)], [site]);
    } else {
      this.wrap(object, 'via', [], [site, blind]);
      // The wrapper ends the chain that a `?.` would skip, so a new one begins here.
      if (!node.optional && mayBeSkipped(object)) this.code.appendLeft(object.end, '?.');
    }
  }

  private call(node: ES.SimpleCallExpression): void {
    const { callee, arguments: args } = node;
    if (callee.type === 'Identifier' && callee.name === 'require') return;
    const isMethod = callee.type === 'MemberExpression';
    const facts = [this.siteOf(isMethod ? callee.property : node), hintsOf(node, this.module)];
    const last = args.at(-1);
    if (last === undefined) return void this.code.appendLeft(node.end - 1, `...$untied.none(${facts.join(', ')})`);
    this.wrap(last.type === 'SpreadElement' ? last.argument : last, 'at', [], facts);
    if (!isMethod) return;
    // The engine indexes these arguments itself.
    const isGeneric = propertyName(callee) === 'call' && GENERIC_ARRAY_METHOD.test(this.textOf(callee));
    const indexed = isGeneric ? args[0] : propertyName(callee) === 'apply' && args.length === 2 && args[1];
    if (indexed && indexed.type !== 'SpreadElement') this.wrap(indexed, 'via', [], [facts[0], false]);
  }

  private construction(node: ES.NewExpression): void {
    const [first] = node.arguments;
    if (first === undefined || first.type === 'SpreadElement' || followsNew(node)) return;
    this.wrap(node, 'made', [], [this.siteOf(node)]);
    this.wrap(first, 'given', [], []);
  }

  private planLoopFunction(argument: Node, lifting: Lifting): void {
    const assigned: string[] = [];
    for (const { variable, at, into } of capturedWrites(lifting)) {
      const [name, site] = [JSON.stringify(variable.name), this.siteOf(at)];
      if (into === undefined) assigned.push(`[${name}, ${site}]`);
      else {
        const facts = [JSON.stringify(into.path), into.byMethod, name, site];
        this.planned.set(at, () => this.wrap(at, 'writtenInto', [], facts));
      }
    }
    const locals = localsGetter(lifting);
    this.planned.set(argument, () => this.wrap(argument, 'capturing', [], [locals, `[${assigned.join(', ')}]`]));
  }
}

/** The expression whose iterator this node asks for, with no call in the source. */
function iteratedBy(node: Node): Node | null | undefined | false {
  switch (node.type) {
    case 'ForOfStatement':
      return node.right;
    case 'SpreadElement':
      return node.argument;
    case 'VariableDeclarator':
      return node.id.type === 'ArrayPattern' && node.init;
    case 'AssignmentExpression':
      return node.left.type === 'ArrayPattern' && node.right;
    default:
      return undefined;
  }
}
