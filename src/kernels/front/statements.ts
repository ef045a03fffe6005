// Makes the plan of a kernel: its loops become one kind, and its jumps leave blocks.
import type * as ES from 'estree';
import type { Variable } from '../../coroutine/compiler/bindings.ts';
import type { SourceModule } from '../../coroutine/compiler/source-module.ts';
import { ancestorsOf, type FunctionNode, isLoop, type Node } from '../../coroutine/compiler/syntax.ts';
import { apply, constant, type Expression, type Plan, Refusal, UNDEFINED, variable } from '../plan.ts';
import { Expressions } from './expressions.ts';
import { Names } from './names.ts';

type Loop = ES.ForStatement | ES.WhileStatement | ES.DoWhileStatement;

/** Throws a `Refusal` for source outside the subset. */
export function planKernel(module: SourceModule, fn: FunctionNode, name: string): { plan: Plan; outers: Variable[] } {
  if (fn.async || fn.generator) throw new Refusal('it is not a plain function');
  const names = new Names(module, fn);
  const paths = fn.params.flatMap((pattern, at) => declareParameter(names, pattern, String(at)));
  const body = new Statements(names).of(fn);
  const { variables, outers } = names;
  const plan = {
    name,
    location: module.locationOf(fn),
    variables,
    paths,
    outers: outers.map((each) => each.name),
    body,
  };
  return { plan, outers };
}

function declareParameter(names: Names, pattern: Node, path: string): string[] {
  if (pattern.type !== 'ObjectPattern') {
    names.declare(pattern);
    return [path];
  }
  if (pattern.properties.length === 0) names.refuse(pattern);
  return pattern.properties.flatMap((field) => {
    if (field.type !== 'Property' || field.computed || field.key.type !== 'Identifier') return names.refuse(field);
    return declareParameter(names, field.value, `${path}.${field.key.name}`);
  });
}

class Statements extends Expressions {
  /** By the statement that a `break` leaves, or the body that a `continue` leaves. */
  private readonly labels = new Map<Node, number>();

  of({ body }: FunctionNode): Plan['body'] {
    return this.collect(() => {
      if (body.type === 'BlockStatement') this.statement(body);
      else this.emit(body, { kind: 'return', value: this.value(body) });
    });
  }

  /** It is a block only if something leaves it. */
  private statement(node: Node): void {
    const body = this.collect(() => this.inside(node));
    const label = this.labels.get(node);
    if (label === undefined) this.output.push(...body);
    else this.emit(node, { kind: 'block', label, body });
  }

  private inside(node: Node): void {
    switch (node.type) {
      case 'EmptyStatement':
        break;
      case 'BlockStatement':
        for (const each of node.body) this.statement(each);
        break;
      case 'LabeledStatement':
        this.statement(node.body);
        break;
      case 'ExpressionStatement':
        if (!('directive' in node)) this.effect(node.expression);
        break;
      case 'VariableDeclaration':
        if (node.kind !== 'let' && node.kind !== 'const') this.names.refuse(node, 'where it needs `let` or `const`');
        for (const declarator of node.declarations) this.declare(declarator);
        break;
      case 'IfStatement': {
        const { test, consequent, alternate } = node;
        this.branch(
          node,
          this.condition(test),
          () => this.statement(consequent),
          () => alternate && this.statement(alternate),
        );
        break;
      }
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        this.loop(node);
        break;
      case 'ForOfStatement':
        this.loopOver(node);
        break;
      case 'BreakStatement':
      case 'ContinueStatement':
        this.leave(node, targetOf(node));
        break;
      case 'ReturnStatement':
        this.emit(node, { kind: 'return', value: node.argument ? this.value(node.argument) : UNDEFINED });
        break;
      default:
        this.names.refuse(node);
    }
  }

  private declare({ id: pattern, init }: ES.VariableDeclarator): void {
    const id = this.names.declare(pattern);
    if (!init) this.names.flags.set(id, this.names.fresh());
    this.set(pattern, id, init ? this.value(init) : UNDEFINED);
  }

  private leave(at: Node, target: Node): void {
    if (!this.labels.has(target)) this.labels.set(target, this.labels.size);
    this.emit(at, { kind: 'break', label: this.labels.get(target) });
  }

  private loop(node: Loop): void {
    const { init, update } = node as Partial<ES.ForStatement>;
    if (init?.type === 'VariableDeclaration') this.statement(init);
    else if (init) this.effect(init);
    const condition = (): Expression => (node.test ? this.condition(node.test) : constant(true));
    const leaveUnlessTrue = (): void =>
      this.branch(
        node,
        apply('!', condition()),
        () => this.leave(node, node),
        () => {},
      );
    const testsLast = node.type === 'DoWhileStatement';
    const testsInside = testsLast || (!!node.test && this.hasEffects(node.test));
    const test = testsInside ? constant(true) : condition();
    const body = this.collect(() => {
      if (testsInside && !testsLast) leaveUnlessTrue();
      this.statement(node.body);
      if (update) this.effect(update);
      if (testsLast) leaveUnlessTrue();
    });
    this.emit(node, { kind: 'loop', test, body });
  }

  private loopOver(node: ES.ForOfStatement): void {
    const { left } = node;
    if (left.type !== 'VariableDeclaration' || !/^(let|const)$/.test(left.kind)) this.names.refuse(left);
    const array = this.names.local(node.right);
    const counter = this.names.fresh();
    const index = variable(counter);
    this.set(node, counter, constant(0));
    const body = this.collect(() => {
      this.set(node, this.names.declare(left.declarations[0].id), { kind: 'element', array, index });
      this.statement(node.body);
      this.set(node, counter, apply('+', index, constant(1)));
    });
    this.emit(node, { kind: 'loop', test: apply('<', index, { kind: 'length', array }), body });
  }
}

function targetOf(jump: ES.BreakStatement | ES.ContinueStatement): Node {
  const isNamed = (node: Node): boolean => node.type === 'LabeledStatement' && node.label.name === jump.label?.name;
  let target = ancestorsOf(jump).find(jump.label ? isNamed : isLoop) as Node;
  if (jump.type === 'BreakStatement') return target;
  while (target.type === 'LabeledStatement') target = target.body;
  return (target as Loop).body;
}
