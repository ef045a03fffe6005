// Joins a kernel and all that it calls into one function, with the constants of their modules written in.
import {
  type Action,
  type ArgumentType,
  type ArrayType,
  apply,
  type Call,
  type Closure,
  constant,
  type Expression,
  flattened,
  isArrayType,
  Refusal,
  type Statement,
  UNDEFINED,
  variable,
} from '../plan.ts';

/** Every call is written out, so a few kernels that each call the next twice could be very many statements. */
const MOST_STATEMENTS = 4000;

export interface Where {
  /** Its number in the order of the source. */
  readonly site: number;
  readonly line: number;
  /** The kernel in which it is written. */
  readonly owner: string;
}

export type Linked = Action<Expression, readonly Linked[]> & Where;

export interface Program {
  readonly names: readonly string[];
  readonly signature: readonly ArgumentType[];
  /** By the id of the parameter. No other variable holds one. */
  readonly arrays: ReadonlyMap<number, ArrayType>;
  readonly body: readonly Linked[];
}

/** One call of a kernel, as it is being written out. */
interface Expansion extends Closure {
  readonly ids: number[];
  readonly labels: Map<number, number>;
  readonly writes: readonly number[];
  /** What a `return` becomes. */
  giveBack(value: Expression, line: number): Linked[];
}

export function link(closure: Closure, signature: readonly ArgumentType[]): Program {
  const linker = new Linker();
  for (const [id, type] of signature.entries()) if (isArrayType(type)) linker.arrays.set(id, type);
  const top: Expansion = linker.begin(closure, (value, line) => [linker.at(top, line, { kind: 'return', value })]);
  const body = linker.statements(top, closure.plan.body);
  return { names: linker.names, signature, arrays: linker.arrays, body };
}

export function placeOf({ line, owner }: Omit<Where, 'site'>): string {
  return `line ${line} of '${owner}'`;
}

class Linker {
  readonly names: string[] = [];
  readonly arrays = new Map<number, ArrayType>();
  private sites = 0;
  private labels = 0;

  begin(closure: Closure, giveBack: Expansion['giveBack']): Expansion {
    const { variables, paths, body } = closure.plan;
    const writes = variables.map((_, id) => (id < paths.length ? 1 : 0) as number);
    for (const each of flattened<Statement>(body)) if (each.kind === 'set') writes[each.id]++;
    return { ...closure, ids: variables.map((name) => this.fresh(name)), labels: new Map(), writes, giveBack };
  }

  at({ plan }: Expansion, line: number, action: Action<Expression, readonly Linked[]>, site = this.newSite()): Linked {
    return { ...action, site, line, owner: plan.name };
  }

  statements(within: Expansion, statements: readonly Statement[]): Linked[] {
    return statements.flatMap((statement) => this.statement(within, statement));
  }

  private fresh(name: string): number {
    return this.names.push(name) - 1;
  }

  private newSite(): number {
    if (this.sites === MOST_STATEMENTS)
      throw new Refusal(`with the kernels that it calls it has over ${MOST_STATEMENTS} statements`);
    return ++this.sites;
  }

  private statement(within: Expansion, statement: Statement): Linked[] {
    const { line } = statement;
    const value = (expression: Expression): Expression => this.expression(within, expression, line);
    const inner = (statements: readonly Statement[]): Linked[] => this.statements(within, statements);
    const here = (make: () => Action<Expression, readonly Linked[]>): Linked[] => {
      const site = this.newSite();
      return [this.at(within, line, make(), site)];
    };
    switch (statement.kind) {
      case 'set':
        return this.assign(within, statement.id, within, statement.value, line);
      case 'store': {
        const array = this.array(within, statement.array, line);
        return here(() => ({ kind: 'store', array, index: value(statement.index), value: value(statement.value) }));
      }
      case 'if':
        return here(() => ({
          kind: 'if',
          test: value(statement.test),
          body: inner(statement.body),
          otherwise: inner(statement.otherwise),
        }));
      case 'loop':
        return here(() => ({ kind: 'loop', test: value(statement.test), body: inner(statement.body) }));
      case 'block': {
        const label = this.labels++;
        within.labels.set(statement.label, label);
        return here(() => ({ kind: 'block', label, body: inner(statement.body) }));
      }
      case 'break':
        return here(() => ({ kind: 'break', label: within.labels.get(statement.label) as number }));
      case 'return':
        return within.giveBack(value(statement.value), line);
      case 'call':
        return this.call(within, statement, line);
    }
  }

  /** A variable that is given an array is only another name for it. */
  private assign(target: Expansion, id: number, source: Expansion, value: Expression, line: number): Linked[] {
    if (value.kind === 'variable' && this.arrays.has(source.ids[value.id])) {
      if (target.writes[id] > 1)
        this.refuse(source, line, `assigns an array to '${target.plan.variables[id]}', which changes`);
      target.ids[id] = source.ids[value.id];
      return [];
    }
    if (this.arrays.has(target.ids[id]))
      this.refuse(source, line, `assigns to the array '${target.plan.variables[id]}'`);
    return [this.at(source, line, { kind: 'set', id: target.ids[id], value: this.expression(source, value, line) })];
  }

  private call(caller: Expansion, { callee, args, result }: Call, line: number): Linked[] {
    const closure = caller.outers[callee];
    if (!('plan' in closure)) this.refuse(caller, line, `calls '${caller.plan.outers[callee]}', which is not a kernel`);
    const { body, paths, variables, name } = closure.plan;
    const returns = flattened<Statement>(body).filter(({ kind }) => kind === 'return');
    const returnsOnlyAtEnd = returns.length === 1 && returns[0] === body.at(-1);
    const label = this.labels++;
    const [given, isGiven] = [this.fresh(`the result of '${name}'`), this.fresh('a temporary')];
    const set = (id: number, value: Expression): Linked => this.at(caller, line, { kind: 'set', id, value });
    const ifWanted = (make: (id: number) => Linked[]): Linked[] =>
      result === undefined ? [] : make(caller.ids[result]);
    const expansion = this.begin(closure, (value) => {
      if (returnsOnlyAtEnd) return ifWanted((id) => [set(id, value)]);
      return [
        ...ifWanted(() => [set(given, value), set(isGiven, constant(value.kind !== 'undefined'))]),
        this.at(caller, line, { kind: 'break', label }),
      ];
    });
    const passing = paths.flatMap((path, id) => {
      const value = args.findLast(([each]) => each === path)?.[1];
      if (value === undefined) this.refuse(caller, line, `gives '${name}' nothing for '${variables[id]}'`);
      return this.assign(expansion, id, caller, value, line);
    });
    if (returnsOnlyAtEnd) return [...passing, ...this.statements(expansion, body)];
    passing.push(...ifWanted(() => [set(given, UNDEFINED), set(isGiven, constant(false))]));
    const site = this.newSite();
    const block = this.at(caller, line, { kind: 'block', label, body: this.statements(expansion, body) }, site);
    return [
      ...passing,
      block,
      ...ifWanted((id) => [set(id, apply('?:', variable(isGiven), variable(given), UNDEFINED))]),
    ];
  }

  private expression(within: Expansion, expression: Expression, line: number): Expression {
    const inner = (part: Expression): Expression => this.expression(within, part, line);
    switch (expression.kind) {
      case 'variable':
        if (this.arrays.has(within.ids[expression.id]))
          this.refuse(within, line, `uses the array '${within.plan.variables[expression.id]}' as a value`);
        return variable(within.ids[expression.id]);
      case 'outer': {
        const outer = within.outers[expression.index];
        if ('plan' in outer) this.refuse(within, line, `uses the kernel '${outer.plan.name}' as a value`);
        return outer;
      }
      case 'length':
        return { kind: 'length', array: this.array(within, expression.array, line) };
      case 'element':
        return { kind: 'element', array: this.array(within, expression.array, line), index: inner(expression.index) };
      case 'apply':
        return apply(expression.op, ...expression.args.map(inner));
      default:
        return expression;
    }
  }

  private array(within: Expansion, id: number, line: number): number {
    if (!this.arrays.has(within.ids[id]))
      this.refuse(within, line, `uses '${within.plan.variables[id]}' as an array, which it is not`);
    return within.ids[id];
  }

  private refuse({ plan }: Expansion, line: number, what: string): never {
    throw new Refusal(`${placeOf({ line, owner: plan.name })} ${what}`);
  }
}
