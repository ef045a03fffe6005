// A body after lowering: few kinds of statement, and every site a statement of its own.
import type { Code, Label, Local } from './code.ts';
import type { Node } from './syntax.ts';

export type Step =
  | Plain
  | { readonly is: 'if'; readonly test: Code; readonly yes: Step[]; readonly no: Step[] }
  /** Repeats until a jump leaves it. */
  | { readonly is: 'loop'; readonly body: Step[] }
  /** A jump to the label goes to the end of the body. */
  | { readonly is: 'block'; readonly label: Label; readonly body: Step[] }
  /** An error in the body is stored in `error`, and then `handler` runs. */
  | { readonly is: 'try'; readonly body: Step[]; readonly error: Local; readonly handler: Code }
  | Scope
  | Site;

/** Statements without a site. */
export interface Plain {
  readonly is: 'plain';
  readonly code: Code;
  /** The locals that it is certain to overwrite. */
  readonly sets?: Local[];
  /** It always jumps, returns or throws. */
  readonly leaves?: boolean;
  /** It calls nothing. */
  readonly isInert?: boolean;
}

export interface Scope {
  readonly is: 'scope';
  readonly locals: Local[];
  /** What each local that is `remade` holds. */
  readonly helpers: Map<Local, Code>;
  readonly body: Step[];
}

/** A task to start. Its arguments are computed already, or are so plain that computing them runs no user code. */
export interface Child {
  /** Its slot if it is a task of this module, and otherwise the local that holds its definition. */
  readonly task: number | Local;
  readonly args: Code;
}

export type Operation =
  /** An implied one is queued instead, unless the `siblings` before it have all returned. */
  | {
      readonly is: 'spawn';
      readonly child: Child;
      readonly handleEscapes: boolean;
      readonly isInLoop: boolean;
      readonly siblings: readonly Local[];
    }
  /** A wait that calls postponed children of this module. It counts them in `called`, and neither that nor `results` outlives it. */
  | {
      readonly is: 'all';
      readonly children: Child[];
      readonly join: Code;
      readonly called: Local;
      readonly results: Local[];
    }
  /** Where the callee turns out to be no task, `otherwise` calls it, and may wait for what it gives. */
  | { readonly is: 'call'; readonly child: Child; readonly otherwise?: { code: Code; waits: boolean } }
  | { readonly is: 'wait'; readonly wait: Code }
  /** A wait for bare handles, whose result in the fast form is `ready`. */
  | { readonly is: 'join'; readonly wait: Code; readonly ready: Code };

export interface Site {
  readonly is: 'site';
  /** Sites count from 1 in the order of the text. */
  readonly number: number;
  readonly node: Node;
  readonly operation: Operation;
  readonly result: Local;
}

export function childrenStartedBy(operation: Operation): readonly Child[] {
  if (operation.is === 'all') return operation.children;
  return 'child' in operation ? [operation.child] : [];
}

export function stepsIn(step: Step): Step[] {
  if (step.is === 'if') return [...step.yes, ...step.no];
  return 'body' in step ? step.body : [];
}

export function sitesIn(steps: Step[]): Site[] {
  return steps.flatMap((step) => (step.is === 'site' ? [step] : sitesIn(stepsIn(step))));
}
