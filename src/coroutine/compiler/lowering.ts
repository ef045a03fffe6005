// The state of one body while it is being lowered to steps.
import { BareHandles } from './bare-handles.ts';
import type { Bindings, Variable } from './bindings.ts';
import { callApart } from './calls-apart.ts';
import type { Closures } from './closures.ts';
import { type Code, isLocal, js, type Label, type Local, list } from './code.ts';
import type { Lifting } from './find-loops.ts';
import { findImpliedSpawns, type ImpliedSpawns } from './implied-spawns.ts';
import { Jumps } from './jumps.ts';
import { planLocals } from './locals.ts';
import type { ModulePlan } from './module-plan.ts';
import { callWithOriginals } from './original-arguments.ts';
import { findFixedLists, findPostponedCalls, type Postponement, postponedCall } from './postponed-calls.ts';
import { Rewriter } from './rewriter.ts';
import { addSite, findSuspendingNodes } from './sites.ts';
import type { Child, Operation, Step } from './steps.ts';
import { closureAround, contains, type FunctionNode, isClosure, type Node } from './syntax.ts';

export class Lowering extends Rewriter {
  readonly bindings: Bindings;
  readonly body: FunctionNode;
  /** The body's own `Definition`. */
  readonly self: Code;
  readonly closures: Closures;
  readonly handles: BareHandles;
  readonly jumps: Jumps = new Jumps(this);
  readonly temporaries: Local[] = [];
  /** Holds a value that cannot move once a lasting closure shares an object with the frame. */
  readonly pin: Local = { is: 'local', name: '$pin', implies: [] };
  /** The first closure that may set `pin`. */
  pinnedBy: Node | undefined;
  /** Whether it returns a `TreeNode`. */
  buildsTree = false;
  readonly suspending: ReadonlySet<Node>;
  readonly impliedSpawns: ImpliedSpawns;
  readonly fixedLists: ReadonlyMap<Node, readonly Node[]>;
  /** These two are for the calls of each kind that have been lowered. */
  readonly impliedHandles = new Map<Node, Local>();
  readonly listedChildren = new Map<Node, Child>();
  private readonly postponed: ReadonlyMap<Node, Postponement>;
  private readonly isLifted: boolean;
  private steps: Step[] = [];
  private labels = 0;
  private sites = 0;

  constructor(module: ModulePlan, body: FunctionNode, slot: number, lifting: Lifting | undefined) {
    const suspending = findSuspendingNodes(body, module.bindings);
    const place = { module, bindings: module.bindings, body };
    const impliedSpawns = findImpliedSpawns(place);
    for (const call of impliedSpawns.keys()) addSite(suspending, call, body);
    const postponed = findPostponedCalls(place, suspending);
    // One that is returned is a site only for this.
    for (const { join } of postponed.values()) addSite(suspending, join, body);
    const fixedLists = findFixedLists(place, postponed);
    for (const call of [...fixedLists.values()].flat()) addSite(suspending, call, body);
    const { storages, closures } = planLocals(module, body, lifting, suspending);
    super(module, storages);
    this.bindings = module.bindings;
    this.body = body;
    this.self = js`$definitions[${slot}]`;
    this.closures = closures;
    this.handles = new BareHandles(body, module.bindings, impliedSpawns);
    this.impliedSpawns = impliedSpawns;
    this.suspending = suspending;
    this.postponed = postponed;
    this.fixedLists = fixedLists;
    this.isLifted = lifting !== undefined;
  }

  hasSite(node: Node | null | undefined): boolean {
    return this.suspending.has(node as Node);
  }

  runsPostponed(node: Node): boolean {
    return [...this.postponed.values()].some(({ join }) => join === node);
  }

  isListedChild(call: Node): boolean {
    return this.fixedLists.has(this.postponed.get(call)?.join as Node);
  }

  temporary(implies: Local[] = []): Local {
    const local: Local = { is: 'local', name: `$t${this.temporaries.length}`, implies };
    this.temporaries.push(local);
    return local;
  }

  add(step: Step): void {
    this.steps.push(step);
  }

  run(code: Code): void {
    this.add({ is: 'plain', code });
  }

  leave(code: Code): void {
    this.add({ is: 'plain', code, leaves: true });
  }

  assign(local: Local, value: Code): Local {
    if (value !== local) this.add({ is: 'plain', code: js`${local.name} = ${value};`, sets: [local] });
    return local;
  }

  /** Computes a value now, for use after later sites. */
  keep(value: Code): Local {
    return isLocal(value) && this.temporaries.includes(value) ? value : this.assign(this.temporary(), value);
  }

  /** Gives the steps that `lower` adds. */
  collect(lower: () => void): Step[] {
    const outer = this.steps;
    const inner: Step[] = [];
    this.steps = inner;
    lower();
    this.steps = outer;
    return inner;
  }

  branch(test: Code, yes: () => void, no: () => void = () => {}): void {
    this.add({ is: 'if', test, yes: this.collect(yes), no: this.collect(no) });
  }

  newLabel(): Label {
    return { is: 'label', name: `$label${this.labels++}` };
  }

  block(lower: (end: Label) => void, label: Label = this.newLabel()): void {
    this.add({ is: 'block', label, body: this.collect(() => lower(label)) });
  }

  site(node: Node, operation: Operation, result: Local = this.temporary()): Local {
    this.add({ is: 'site', number: ++this.sites, node, operation, result });
    return result;
  }

  /** The local of a name, where that holds the value itself. */
  unboxedLocal(node: Node): Local | undefined {
    const storage = this.storages.get(this.bindings.variableOf(node) as Variable);
    return storage?.box === undefined ? storage?.local : undefined;
  }

  protected override replacementFor(node: Node): Code | undefined {
    if (isClosure(node)) this.noteClosure(node);
    if (node.type === 'CallExpression') {
      const postponement = this.postponed.get(node);
      if (postponement !== undefined) return postponedCall(this, node, postponement);
      return callWithOriginals(this, node) ?? (this.isLifted ? undefined : callApart(this, node));
    }
    const isStatement = /Statement$|^VariableDeclaration$/.test(node.type);
    if (!isStatement || closureAround(node) !== this.body) return super.replacementFor(node);
    if (node.type === 'VariableDeclaration' && node.kind === 'var') {
      // The generated function declares them, perhaps as boxes.
      const { parent, declarations } = node;
      if ('left' in parent && parent.left === node) return this.render(declarations[0].id);
      const assignments = declarations.flatMap(({ id, init }) =>
        init ? [js`${this.render(id)} = ${this.valueFor(id, init)}`] : [],
      );
      const isLoopStart = parent.type === 'ForStatement' && parent.init === node;
      return js`void (${assignments.length > 0 ? list(assignments) : '0'})${isLoopStart ? '' : ';'}`;
    }
    return this.jumps.replacementFor(node);
  }

  /** Call before the step that makes the closure. */
  noteClosure(closure: Node): void {
    if (this.suspending.size === 0 || !contains(this.body, closure) || closureAround(closure) !== this.body) return;
    const shared = [...this.closures.sharedBy(closure)].map((variable) => this.storages.get(variable)?.local);
    if (shared.length === 0) return;
    // A helper runs later, when the values may be others.
    const isKnown =
      !shared.includes(undefined) && closure.type !== 'FunctionDeclaration' && !this.closures.helpers.has(closure);
    this.run(js`$pin ??= $pinIfShared(${isKnown ? list(shared as Local[]) : ''});`);
    this.pinnedBy ??= closure;
  }
}
