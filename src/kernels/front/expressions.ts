// Takes the effects out of expressions, as statements that come before them.
import type * as ES from 'estree';
import { type Node, propertyName, walk } from '../../coroutine/compiler/syntax.ts';
import { apply, constant, type Expression, type Statement, UNDEFINED, variable } from '../plan.ts';
import type { Names } from './names.ts';

const BINARY = /^(\*\*|<<|>>>?|[-+*/%&|^]|[<>]=?|[=!]==?)$/;
const LOGICAL = /^(&&|\|\||\?\?)$/;
const UNARY = /^[-+~]$/;
const GLOBAL_NUMBERS: Record<string, object> = { Math, Number };

/** Something that can be assigned to, with its index worked out. */
interface Place {
  readonly value: Expression;
  assign(value: Expression): void;
}

export class Expressions {
  protected readonly names: Names;
  /** Where statements go now. */
  protected output: Statement[] = [];

  constructor(names: Names) {
    this.names = names;
  }

  protected collect(lower: () => unknown): Statement[] {
    const outer = this.output;
    const statements: Statement[] = [];
    this.output = statements;
    lower();
    this.output = outer;
    return statements;
  }

  protected emit(at: Node, action: Omit<Statement, 'line'> & Record<string, unknown>): void {
    this.output.push({ ...action, line: this.names.module.lineOf(at) } as Statement);
  }

  protected set(at: Node, id: number, value: Expression): void {
    const flag = this.names.flags.get(id);
    this.emit(at, { kind: 'set', id, value });
    if (flag !== undefined) this.emit(at, { kind: 'set', id: flag, value: constant(value !== UNDEFINED) });
  }

  /** For an expression whose value is not used. */
  protected effect(node: Node): void {
    if (node.type === 'SequenceExpression') for (const part of node.expressions) this.effect(part);
    else if (node.type === 'AssignmentExpression') this.assignment(node, false);
    else if (node.type === 'UpdateExpression') this.update(node, false);
    else if (node.type === 'CallExpression' && this.names.isOuter(node.callee)) this.call(node, undefined);
    else if (node.type === 'LogicalExpression' && node.operator !== '??')
      this.unlessShort(node, node.operator, this.condition(node.left), () => this.effect(node.right));
    else if (node.type === 'ConditionalExpression') {
      this.branch(
        node,
        this.condition(node.test),
        () => this.effect(node.consequent),
        () => this.effect(node.alternate),
      );
    } else this.value(node);
  }

  protected branch(at: Node, test: Expression, ifSo: () => unknown, ifNot: () => unknown): void {
    this.emit(at, { kind: 'if', test, body: this.collect(ifSo), otherwise: this.collect(ifNot) });
  }

  /** For an expression of which only the truth is used, so that `count && isReady` needs no one type. */
  protected condition(node: Node): Expression {
    if (node.type !== 'LogicalExpression' || node.operator === '??' || !this.hasEffects(node.right))
      return this.value(node);
    const id = this.names.fresh();
    const keep = (part: Node): void => this.set(node, id, apply('!', apply('!', this.condition(part))));
    keep(node.left);
    this.unlessShort(node, node.operator, variable(id), () => keep(node.right));
    return variable(id);
  }

  protected value(node: Node): Expression {
    const { names } = this;
    switch (node.type) {
      case 'Literal':
        return typeof node.value === 'number' || typeof node.value === 'boolean'
          ? constant(node.value)
          : this.names.refuse(node);
      case 'Identifier':
        if (names.isGlobal(node, 'NaN') || names.isGlobal(node, 'Infinity')) return constant(Number(node.name));
        return names.isOuter(node) ? { kind: 'outer', index: names.outer(node) } : this.read(names.local(node));
      case 'MemberExpression':
        return this.member(node);
      case 'UnaryExpression':
        if (node.operator === '!') return apply('!', this.condition(node.argument));
        return UNARY.test(node.operator) ? apply(node.operator, this.value(node.argument)) : names.refuse(node);
      case 'BinaryExpression':
        return BINARY.test(node.operator)
          ? apply(node.operator, ...this.values([node.left, node.right]))
          : names.refuse(node);
      case 'LogicalExpression':
        return this.logical(node);
      case 'ConditionalExpression':
        return this.conditional(node);
      case 'AssignmentExpression':
        return this.assignment(node, true);
      case 'UpdateExpression':
        return this.update(node, true);
      case 'SequenceExpression':
        for (const part of node.expressions.slice(0, -1)) this.effect(part);
        return this.value(node.expressions.at(-1) as Node);
      case 'CallExpression':
        return names.isOuter(node.callee) ? this.call(node, names.fresh()) : this.builtIn(node);
      default:
        return names.refuse(node);
    }
  }

  protected hasEffects(root: Node): boolean {
    let found = false;
    walk(root, (node) => {
      found ||= node.type === 'AssignmentExpression' || node.type === 'UpdateExpression';
      found ||= node.type === 'CallExpression' && (this.builtInName(node.callee) ?? 'Math.random') === 'Math.random';
    });
    return found;
  }

  private read(id: number): Expression {
    const flag = this.names.flags.get(id);
    return flag === undefined ? variable(id) : apply('?:', variable(flag), variable(id), UNDEFINED);
  }

  /** The value as it is now, whatever happens next. */
  private keep(at: Node, value: Expression): Expression {
    if (value.kind === 'number' || value.kind === 'boolean') return value;
    const id = this.names.fresh();
    this.set(at, id, value);
    return variable(id);
  }

  private values(nodes: readonly Node[]): Expression[] {
    const lastEffect = nodes.findLastIndex((node) => this.hasEffects(node));
    return nodes.map((node, at) => (at < lastEffect ? this.keep(node, this.value(node)) : this.value(node)));
  }

  /** `Math.abs` or `Number.EPSILON`, for the real ones. */
  private builtInName(node: Node): string | undefined {
    if (node.type !== 'MemberExpression' || !this.names.isGlobal(node.object)) return undefined;
    const [owner, name] = [node.object.name, propertyName(node) ?? ''];
    return Object.hasOwn(GLOBAL_NUMBERS, owner) && Object.hasOwn(GLOBAL_NUMBERS[owner], name)
      ? `${owner}.${name}`
      : undefined;
  }

  private member(node: ES.MemberExpression): Expression {
    const [owner, name] = this.builtInName(node)?.split('.') ?? [];
    const known: unknown = owner && Reflect.get(GLOBAL_NUMBERS[owner], name);
    if (typeof known === 'number' && name !== 'length') return constant(known);
    if (node.object.type !== 'Identifier' || (!node.computed && propertyName(node) !== 'length'))
      this.names.refuse(node);
    const array = this.names.local(node.object);
    return node.computed ? { kind: 'element', array, index: this.value(node.property) } : { kind: 'length', array };
  }

  private builtIn(node: ES.CallExpression): Expression {
    const name = this.builtInName(node.callee) ?? '';
    const isKnown = /^Math\.[a-z]|^Number\.is(NaN|Finite|Integer)$/.test(name) && name !== 'Math.sumPrecise';
    if (!isKnown) this.names.refuse(node.callee, 'which is neither a kernel nor a function of Math');
    const call = apply(name, ...this.values(node.arguments));
    return name === 'Math.random' ? this.keep(node, apply(name)) : call;
  }

  private call(node: ES.CallExpression, result: number | undefined): Expression {
    const callee = this.names.outer(node.callee);
    const parts = node.arguments.flatMap((argument, at) => this.partsOf(argument, String(at)));
    const values = this.values(parts.map(([, part]) => part));
    this.emit(node, { kind: 'call', callee, args: parts.map(([path], at) => [path, values[at]]), result });
    return result === undefined ? UNDEFINED : variable(result);
  }

  /** An object literal is taken apart, as the callee's pattern would do. */
  private partsOf(node: Node, path: string): [string, Node][] {
    if (node.type !== 'ObjectExpression') return [[path, node]];
    return node.properties.flatMap((field) => {
      const isPlain = field.type === 'Property' && !field.computed && field.key.type === 'Identifier';
      if (!isPlain) this.names.refuse(field);
      return this.partsOf(field.value, `${path}.${(field.key as ES.Identifier).name}`);
    });
  }

  private unlessShort(at: Node, operator: string, left: Expression, lowerRight: () => unknown): void {
    const isMissing = apply('===', left, UNDEFINED);
    this.branch(at, operator === '&&' ? left : operator === '||' ? apply('!', left) : isMissing, lowerRight, () => {});
  }

  private logical(node: ES.LogicalExpression): Expression {
    if (!this.hasEffects(node.right)) return apply(node.operator, this.value(node.left), this.value(node.right));
    const id = this.names.fresh();
    this.set(node, id, this.value(node.left));
    this.unlessShort(node, node.operator, variable(id), () => this.set(node, id, this.value(node.right)));
    return variable(id);
  }

  private conditional(node: ES.ConditionalExpression): Expression {
    const { consequent, alternate } = node;
    const test = this.condition(node.test);
    if (!this.hasEffects(consequent) && !this.hasEffects(alternate))
      return apply('?:', test, this.value(consequent), this.value(alternate));
    const id = this.names.fresh();
    const choose = (arm: Node) => () => this.set(arm, id, this.value(arm));
    this.branch(node, test, choose(consequent), choose(alternate));
    return variable(id);
  }

  private place(node: Node, mustLast: boolean): Place {
    if (node.type !== 'MemberExpression') {
      const id = this.names.assignable(node);
      return { value: this.read(id), assign: (value) => this.set(node, id, value) };
    }
    if (!node.computed) this.names.refuse(node);
    const array = this.names.local(node.object);
    const index = mustLast ? this.keep(node, this.value(node.property)) : this.value(node.property);
    const assign = (value: Expression): void => this.emit(node, { kind: 'store', array, index, value });
    return { value: { kind: 'element', array, index }, assign };
  }

  private assignment(node: ES.AssignmentExpression, isUsed: boolean): Expression {
    const operator = node.operator.slice(0, -1);
    const rightHasEffects = this.hasEffects(node.right);
    const place = this.place(node.left, rightHasEffects);
    if (LOGICAL.test(operator)) {
      const id = this.names.fresh();
      this.set(node, id, place.value);
      this.unlessShort(node, operator, variable(id), () => {
        this.set(node, id, this.value(node.right));
        place.assign(variable(id));
      });
      return variable(id);
    }
    const old = operator !== '' && rightHasEffects ? this.keep(node, place.value) : place.value;
    const computed = operator === '' ? this.value(node.right) : apply(operator, old, this.value(node.right));
    const value = isUsed ? this.keep(node, computed) : computed;
    place.assign(value);
    return value;
  }

  private update(node: ES.UpdateExpression, isUsed: boolean): Expression {
    const place = this.place(node.argument, false);
    const old = isUsed ? this.keep(node, apply('+', place.value)) : place.value;
    const value = apply(node.operator[0], old, constant(1));
    place.assign(value);
    return node.prefix ? value : old;
  }
}
