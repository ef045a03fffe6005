import { withSmallIntegers } from '../base/small-integers.ts';
import { defer } from './unwinding.ts';

export type BodyKind = 'generator' | 'async' | 'plain';

// biome-ignore lint/suspicious/noExplicitAny: the runtime passes arguments through without looking at them
export type AnyFunction = (...args: any[]) => unknown;

/** What the compiler, or `task` itself where nothing was compiled, says of one body. */
export interface Forms {
  readonly name: string;
  /** `file:line:column` of the body in the user's source. */
  readonly location: string;
  readonly kind: BodyKind;
  /** The fast form: `(depth, ...args)`. Only that of a lifted body may throw. Absent where the body runs natively. */
  readonly fast?: AnyFunction;
  /** The resumable form. It goes on at `site`, which gives `value` or throws it. What the body throws, it throws. */
  readonly resume?: (site: number, locals: unknown[], failed: boolean, value: unknown) => unknown;
  /** The body as written. Present where there is no fast form, and for every lifted plain function. */
  readonly native?: AnyFunction;
  /** Why a started call never leaves its worker, if that is known before it runs. */
  readonly tied?: string;
  /** Whether the body has the name of its own task in it. */
  readonly namesItself?: boolean;
}

/** A task body, known by the same module key and index on every thread of every node. */
export class Definition {
  readonly module: string;
  /** Tasks count up from 0 in the order of their `task` calls, lifted functions down from -1. */
  readonly index: number;
  readonly name: string;
  readonly location: string;
  readonly kind: BodyKind;
  /** Always callable: for a native body it defers to the scheduler. */
  readonly fast: AnyFunction;
  readonly resume: Forms['resume'];
  readonly native: AnyFunction | undefined;
  readonly compiled: boolean;
  readonly tied: string | undefined;
  readonly namesItself: boolean;

  constructor(module: string, index: number, forms: Forms) {
    this.module = module;
    this.index = index;
    this.name = forms.name;
    this.location = forms.location;
    this.kind = forms.kind;
    this.compiled = forms.fast !== undefined;
    this.fast = forms.fast ?? ((_depth: number, ...args: unknown[]) => defer(this, args));
    this.resume = forms.resume;
    this.native = forms.native;
    this.tied = forms.tied;
    this.namesItself = forms.namesItself === true;
  }
}

/** The property of a task function that holds its `Definition`. */
export const DEFINITION = Symbol('untied.definition');

/** The same on a loop function, which compiled code calls as it does a task where it waits for the loop at once. */
export const CALL_FORM = Symbol('untied.callForm');

/** Throws a TypeError for anything but a task. `caller` names the API function for the message. */
export function definitionOf(task: unknown, caller: string): Definition {
  const definition = typeof task === 'function' ? (task as { [DEFINITION]?: Definition })[DEFINITION] : undefined;
  if (definition === undefined) throw notATask(task, caller);
  return definition;
}

function notATask(value: unknown, caller: string): TypeError {
  const found = typeof value === 'function' ? `the plain function ${value.name || '(anonymous)'}` : typeof value;
  return new TypeError(
    `${caller} needs a task, but got ${found}. Define it with task(...) at the top level of a module, ` +
      `and pass the task itself with its arguments after it.`,
  );
}

/** A function literal of a loop, with the locals that it reads. Its definition takes `captured` as first argument. */
export class Lifted {
  readonly definition: Definition;
  readonly captured: unknown[];
  /** The names of those locals, for error messages. */
  readonly names: readonly string[];

  constructor(definition: Definition, captured: unknown[], names: readonly string[]) {
    this.definition = definition;
    this.captured = withSmallIntegers(captured);
    this.names = names;
  }
}
