// Prints source that has no site in it: as written, but for the variables, jumps and loop functions that have changed.
import type * as ES from 'estree';
import type { Variable } from './bindings.ts';
import { capturedWrites } from './captured-writes.ts';
import { type Code, js, list, literal, mark, splice, verbatim } from './code.ts';
import type { Storages } from './locals.ts';
import type { LiftedFunction, ModulePlan } from './module-plan.ts';
import { childrenOf, followsNew, isCallee, isFunction, isWritten, type Node } from './syntax.ts';

const NAMING_OPERATORS = ['=', '&&=', '||=', '??='];

function isAnonymous(node: Node): boolean {
  const isDefinition = isFunction(node) || node.type === 'ClassExpression';
  return isDefinition && !('id' in node && node.id);
}

/** Under a computed key V8 would name a class only after making it, over any static `name` of its own. */
function named(name: string, definition: Code): Code {
  const key = name === '__proto__' ? js`[${literal(name)}]` : literal(name);
  return js`({ ${key}: ${definition} })[${literal(name)}]`;
}

function isOverwritten(id: Node): boolean {
  const { parent } = id;
  if (parent.type === 'AssignmentExpression') return parent.operator === '=' && parent.left === id;
  return parent.type !== 'UpdateExpression' && isWritten(id);
}

export class Rewriter {
  readonly module: ModulePlan;
  readonly storages: Storages;
  /** Parts of an expression that have been computed already, and the code for their values. */
  readonly computed = new Map<Node, Code>();

  constructor(module: ModulePlan, storages: Storages = new Map()) {
    this.module = module;
    this.storages = storages;
  }

  render(node: Node): Code {
    return this.computed.get(node) ?? this.replacementFor(node) ?? this.renderParts(node);
  }

  /** Safe to put wherever an operand may stand. */
  expression(node: Node): Code {
    const code = this.render(node);
    // Without the comma, a function would take the name of the temporary that holds it.
    if (isAnonymous(node)) return js`(0, ${code})`;
    return node.type === 'Identifier' || node.type === 'Literal' ? code : js`(${code})`;
  }

  /** An anonymous function takes the name of the variable that it is first given to. */
  valueFor(target: Node | string, value: Node): Code {
    const name = typeof target === 'string' ? target : target.type === 'Identifier' ? target.name : undefined;
    if (name === undefined || !isAnonymous(value)) return this.expression(value);
    return named(name, this.render(value));
  }

  renderParts(node: Node): Code {
    return splice(this.module.text, node, childrenOf(node), (child) => this.render(child));
  }

  /** A function or class as an expression, keeping its own name whatever its variable is now called. */
  definition(node: Node, variable: Variable): Code {
    if (node.type !== 'FunctionDeclaration' && node.type !== 'ClassDeclaration')
      return this.valueFor(variable.name, node);
    // Inside a class its name is a constant of its own, but inside a function it is the variable.
    const keepsName = node.type === 'ClassDeclaration';
    const code = splice(this.module.text, node, childrenOf(node), (child) => {
      if (child !== node.id) return this.render(child);
      return keepsName ? this.renderParts(child) : '';
    });
    return keepsName ? js`(${code})` : named(variable.name, code);
  }

  read(variable: Variable): Code {
    const storage = this.storages.get(variable);
    if (storage === undefined) return verbatim(variable.name);
    return storage.box === undefined ? storage.local : js`${storage.local}.value`;
  }

  protected replacementFor(node: Node): Code | undefined {
    const lifted = this.module.lifted.get(node);
    if (lifted !== undefined) return this.liftedValue(lifted);
    switch (node.type) {
      case 'Identifier':
        return this.name(node);
      case 'TaggedTemplateExpression':
        return this.module.templates.has(node) ? this.callOfTag(node) : undefined;
      case 'Property':
        return node.shorthand ? this.longhand(node) : undefined;
      case 'AssignmentExpression':
      case 'AssignmentPattern': {
        const operator = node.type === 'AssignmentPattern' ? '=' : node.operator;
        // Neither a target in parentheses nor `+=` gives its name.
        const names = node.left.start === node.start && NAMING_OPERATORS.includes(operator);
        if (!names || !this.isChanged(node.left) || !isAnonymous(node.right)) return undefined;
        return js`${this.render(node.left)} ${operator} ${this.valueFor(node.left, node.right)}`;
      }
      default:
        return undefined;
    }
  }

  /** The body exists in several forms, and each would have strings of its own. */
  private callOfTag(node: ES.TaggedTemplateExpression): Code {
    const { tag, quasi } = node;
    const args = list([
      js`$strings${this.module.templates.get(node) as number}()`,
      ...quasi.expressions.map((part) => this.expression(part)),
    ]);
    const call = splice(this.module.text, node, [tag, quasi], (part) =>
      part === tag ? this.render(tag) : js`(${args})`,
    );
    return followsNew(node) ? js`(${call})` : call;
  }

  private longhand({ key, value }: ES.Property): Code {
    const { name } = key as ES.Identifier;
    // Only a computed `__proto__` is a plain property, as the shorthand is.
    return js`${name === '__proto__' ? js`[${literal(name)}]` : verbatim(name)}: ${this.render(value)}`;
  }

  private isChanged(node: Node): boolean {
    const storage = this.storages.get(this.module.bindings.variableOf(node) as Variable);
    return storage !== undefined && (storage.isRenamed || storage.box !== undefined);
  }

  private name(id: ES.Identifier): Code | undefined {
    const variable = this.module.bindings.variableOf(id) as Variable;
    const storage = this.storages.get(variable);
    if (storage === undefined) return undefined;
    const isDeclared = variable.identifiers.includes(id);
    if (storage.box === undefined)
      return [mark(id), isDeclared || isOverwritten(id) ? storage.local.name : storage.local];
    if (isDeclared && storage.box === 'checked') return js`${storage.local}.initial`;
    return [mark(id), isCallee(id) ? js`$same(${this.read(variable)})` : this.read(variable)];
  }

  private liftedValue(lifted: LiftedFunction): Code {
    const { argument, body, captured, carried, role, slot } = lifted;
    const definition = js`$definitions[${slot}]`;
    if (body === undefined && carried.length === 0) {
      return js`$liftNamed(${this.renderParts(argument)}, ${definition}, ${literal(role === 'combine')})`;
    }
    const values = new Map(captured.map((variable) => [variable, this.read(variable)]));
    for (const { variable, at, into } of capturedWrites(lifted)) {
      const where = js`${literal(variable.name)}, ${literal(this.module.locationOf(at))}`;
      if (into === undefined) return js`${mark(at)}$refuseAssignment(${where})`;
      const how = js`${literal(into.path)}, ${literal(into.byMethod)}`;
      values.set(variable, js`${mark(at)}$checkWrite(${values.get(variable) as Code}, ${how}, ${where})`);
    }
    const names = literal(captured.map(({ name }) => name));
    return js`${mark(argument)}new $Lifted(${definition}, [${list([...values.values()])}], ${names})`;
  }
}
