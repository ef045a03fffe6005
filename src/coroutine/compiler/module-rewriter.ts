import { type Code, js, verbatim } from './code.ts';
import type { ModulePlan } from './module-plan.ts';
import { Rewriter } from './rewriter.ts';
import { ancestorsOf, type Node } from './syntax.ts';

/** Prints the code outside compiled bodies, where only `task(...)` and `kernel(...)` calls, loop functions and their templates change. */
export class ModuleRewriter extends Rewriter {
  readonly calls = new Map<Node, () => Code>();
  private readonly changing: Set<Node>;

  constructor(module: ModulePlan) {
    super(module);
    const replaced = [
      ...[...module.tasks, ...module.kernels].map(({ call }) => call),
      ...module.lifted.keys(),
      ...module.templates.keys(),
    ];
    this.changing = new Set(replaced.flatMap((node) => [node, ...ancestorsOf(node)]));
  }

  protected override replacementFor(node: Node): Code | undefined {
    if (!this.changing.has(node)) return verbatim(this.module.text.slice(node.start, node.end), node.start);
    const replacement = this.calls.get(node)?.() ?? super.replacementFor(node);
    if (replacement === undefined || this.module.lifted.get(node)?.role !== 'combine') return replacement;
    // The main thread combines by itself, so a `combine` alone does not make the workers import its module.
    return js`($isOnMain() ? (${this.renderParts(node)}) : ${replacement})`;
  }
}
