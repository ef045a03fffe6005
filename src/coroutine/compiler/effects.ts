// Whether code evidently changes no object but those that it has just made. Getters aside, it trusts the names of
// built-in methods.
import type * as ES from 'estree';
import { type Bindings, fixedValueOf, functionOf, type Variable } from './bindings.ts';
import { WRITING_METHODS } from './captured-writes.ts';
import {
  contains,
  type FunctionNode,
  isFunction,
  isWritten,
  type Node,
  propertyName,
  unbound,
  walk,
} from './syntax.ts';

export type Call = ES.SimpleCallExpression;

const words = (text: string): Set<string | undefined> => new Set(text.split(/\s+/));

const READING_METHODS = words(
  `slice subarray concat toSpliced toReversed with at flat keys values entries includes indexOf lastIndexOf join has
   split substring charAt charCodeAt startsWith endsWith repeat trim toLowerCase toUpperCase`,
);
/** These change nothing, unless their callback does. */
const CALLING_METHODS = words('map flatMap filter forEach reduce some every find findIndex toSorted');
const COPYING_METHODS = words('map flatMap filter concat toSpliced toReversed toSorted with');
const READING_GLOBALS = /^(Math\.\w+|Object\.(keys|values|entries)|Array\.(of|isArray)|Array|Number|String|BigInt)$/;
const COLLECTIONS = /^((Float|Int|Uint)\d+)?Array$|^(Map|Set)$/;
const UNKNOWN_EFFECT = /^(TaggedTemplate|Import|Class)Expression$|^ClassDeclaration$/;

export class Effects {
  private readonly bindings: Bindings;
  private readonly mayChange: (variable: Variable, at: Node) => boolean;
  /** The functions that are taken to change nothing while that is being found out. */
  private readonly assumed: Set<Node>;

  /** `mayChange` says whether the new object in a variable may be changed at that place. */
  constructor(bindings: Bindings, mayChange: Effects['mayChange'], assumed = new Set<Node>()) {
    this.bindings = bindings;
    this.mayChange = mayChange;
    this.assumed = assumed;
  }

  /** For the node itself, whatever those below it do. */
  isHarmless(node: Node): boolean {
    if (node.type === 'CallExpression') return this.isHarmlessCall(node);
    if (node.type === 'MemberExpression') return !isWritten(node) || this.isOwn(node.object);
    if (node.type === 'NewExpression') return COLLECTIONS.test(globalNameOf(node.callee, this.bindings));
    return !UNKNOWN_EFFECT.test(node.type) && !(node.type === 'ForOfStatement' && node.await);
  }

  private isHarmlessCall(call: Call): boolean {
    const callee = unbound(call.callee);
    const [first, second] = call.arguments;
    const name = globalNameOf(callee, this.bindings);
    if (name === 'Array.from') return first?.type === 'ObjectExpression' && this.isHarmlessCallback(second);
    if (name !== '') return READING_GLOBALS.test(name);
    if (callee.type !== 'MemberExpression') return this.namesHarmlessFunction(callee);
    const method = propertyName(callee);
    if (CALLING_METHODS.has(method)) return this.isHarmlessCallback(first);
    if (!WRITING_METHODS.has(method as string)) return READING_METHODS.has(method);
    return this.isOwn(callee.object) && (method !== 'sort' || this.isHarmlessCallback(first));
  }

  /** A literal is judged with the code around it. */
  private isHarmlessCallback(node: Node | undefined): boolean {
    return node === undefined || isLiteralCallback(node) || this.namesHarmlessFunction(node);
  }

  private namesHarmlessFunction(name: Node): boolean {
    const fn = functionOf(this.bindings.variableOf(name));
    return fn !== undefined && !fn.async && !fn.generator && this.changesOnlyItsOwn(fn);
  }

  /** One harmful function spoils the whole answer, so none has to be taken out of `assumed` again. */
  private changesOnlyItsOwn(fn: FunctionNode): boolean {
    if (this.assumed.has(fn)) return true;
    this.assumed.add(fn);
    const inside = new Effects(this.bindings, ({ scope }) => contains(fn, scope.block), this.assumed);
    let isHarmless = true;
    walk(fn, (node) => {
      isHarmless &&= inside.isHarmless(node);
      return isHarmless;
    });
    return isHarmless;
  }

  private isOwn(object: Node): boolean {
    const variable = this.bindings.variableOf(object);
    if (variable === undefined) return this.isNew(object);
    return this.isNew(fixedValueOf(variable)) && this.mayChange(variable, object);
  }

  private isNew(node: Node | undefined): boolean {
    if (node?.type === 'NewExpression') return this.isNewCollection(node);
    if (node?.type !== 'CallExpression') return node?.type === 'ArrayExpression' || node?.type === 'ObjectExpression';
    const { callee } = node;
    if (/^Array(\.from|\.of)?$/.test(globalNameOf(callee, this.bindings))) return true;
    if (callee.type !== 'MemberExpression') return false;
    const method = propertyName(callee);
    if (method === 'fill' || method === 'sort' || method === 'reverse') return this.isNew(callee.object);
    // A part of a Buffer is no copy.
    return method === 'slice' ? node.arguments.length === 0 : COPYING_METHODS.has(method);
  }

  /** A typed array that is given a buffer shares it. */
  private isNewCollection({ callee, arguments: args }: ES.NewExpression): boolean {
    const isLength = (node: Node): boolean =>
      node.type === 'Literal' ||
      node.type === 'BinaryExpression' ||
      (node.type === 'MemberExpression' && propertyName(node) === 'length');
    const name = globalNameOf(callee, this.bindings);
    return /^(Array|Map|Set)$/.test(name) || (COLLECTIONS.test(name) && args.every(isLength));
  }
}

export function takesCallback({ callee, optional, arguments: args }: Call): boolean {
  return (
    !optional && args.length > 0 && callee.type === 'MemberExpression' && CALLING_METHODS.has(propertyName(callee))
  );
}

export function isLiteralCallback(node: Node): boolean {
  return isFunction(node) && !node.generator;
}

/** Such as `Math.min` or `Map`, or else empty. */
export function globalNameOf(node: Node, bindings: Bindings): string {
  const root = node.type === 'MemberExpression' ? node.object : node;
  if (root.type !== 'Identifier' || bindings.variableOf(root) !== undefined) return '';
  return node.type === 'MemberExpression' ? `${root.name}.${propertyName(node)}` : root.name;
}
