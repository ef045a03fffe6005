// Decides how the generated function holds each variable that a frame may need.
import { freeReferences, functionOf, isMutable, type Scope, usesOf, type Variable } from './bindings.ts';
import { Closures } from './closures.ts';
import { type Code, js, type Local, verbatim } from './code.ts';
import type { Lifting } from './find-loops.ts';
import type { ModulePlan } from './module-plan.ts';
import { waitsOnlyBeforeLoop } from './sites.ts';
import { contains, type FunctionNode, type Node } from './syntax.ts';
import { checkVariable } from './unsupported.ts';

export interface Storage {
  readonly local: Local;
  readonly isRenamed: boolean;
  /** A box lets a resumed frame and older closures share one variable. A checked one also knows if it is declared. */
  readonly box?: 'plain' | 'checked';
}

export type Storages = Map<Variable, Storage>;

/** Hands out the user's own names, until one would clash with another variable of the generated function. */
class Names {
  private readonly taken = new Set<string>();

  /** Reserves the names by which these functions refer to globals and to the module. */
  constructor(module: ModulePlan, functions: (Node | undefined)[]) {
    for (const fn of functions) {
      for (const id of fn ? freeReferences(module.bindings.scopeOf(fn) as Scope) : []) {
        if ((module.bindings.variableOf(id)?.scope.type ?? 'module') === 'module') this.taken.add(id.name);
      }
    }
  }

  store({ name }: Variable, traits: Partial<Local>, box?: Storage['box']): Storage {
    const isRenamed = this.taken.has(name);
    const text: Code = isRenamed ? js`${verbatim(name)}$${this.taken.size}` : verbatim(name);
    this.taken.add(isRenamed ? `${name} ${this.taken.size}` : name);
    return { local: { is: 'local', name: text, implies: [], ...traits }, isRenamed, box };
  }
}

function storeLifted(names: Names, lifting: Lifting | undefined, isCaptured: (v: Variable) => boolean): Storages {
  const storages: Storages = new Map();
  for (const variable of lifting?.captured ?? []) {
    storages.set(variable, names.store(variable, { scoped: isCaptured(variable) }));
  }
  for (const variable of lifting?.carried ?? []) {
    storages.set(variable, names.store(variable, { scoped: true, remade: true }));
  }
  return storages;
}

/** For a lifted function that is left as written: only what it takes from outside needs a name. */
export function planNativeLocals(module: ModulePlan, lifting: Lifting): Storages {
  return storeLifted(new Names(module, [lifting.body, ...lifting.carried.map(functionOf)]), lifting, () => true);
}

/** A lowered `try` statement declares its `catch` parameter itself, even if the handler has no site. */
function withHandler(node: Node): Node[] {
  if (node.type === 'CatchClause') return [];
  return node.type === 'TryStatement' && node.handler ? [node.handler] : [node];
}

export function planLocals(
  module: ModulePlan,
  body: FunctionNode,
  lifting: Lifting | undefined,
  suspending: Set<Node>,
): { storages: Storages; closures: Closures } {
  const lowered = [...suspending].filter((node) => !waitsOnlyBeforeLoop(node, suspending));
  const variables = [body, ...lowered.flatMap(withHandler).sort((a, b) => a.start - b.start)]
    .flatMap((node) => (module.bindings.scopeOf(node)?.variables ?? []) as Variable[])
    .filter(({ defs }) => defs.length > 0);
  const closures = new Closures(module, body, variables);
  const carried = lifting?.carried.map(functionOf) ?? [];
  const names = new Names(module, [body, ...carried]);
  const isSeenByHelper = (variable: Variable): boolean =>
    usesOf(variable).some((use) => carried.some((helper) => contains(helper as Node, use)));
  const storages = storeLifted(names, lifting, (variable) => isSeenByHelper(variable) || closures.isCaptured(variable));
  for (const variable of variables) {
    checkVariable(variable, body);
    const remade = closures.helpers.has(functionOf(variable) as Node);
    const scoped = remade || closures.isCaptured(variable);
    const isShared = scoped && isMutable(variable) && suspending.size > 0;
    const box = closures.mayBeUsedEarly(variable) ? 'checked' : isShared ? 'plain' : undefined;
    storages.set(variable, names.store(variable, { scoped, remade }, box));
  }
  return { storages, closures };
}
