// Compiled modules call defineKernel as they load. A kernel gets its code at its first call, and more as it needs it.
import type { Slab } from '../dsm/slab.ts';
import { isToCompile, type KernelBody } from './api.ts';
import { flawOf, slabOf, typeOf, unpacker } from './arguments.ts';
import { Fallback } from './fallback.ts';
import { type Entry, entryFor, type Hooks } from './instance.ts';
import { type ArgumentType, type Closure, constant, type Plan, Refusal } from './plan.ts';
import { useKernelsInScan } from './sums.ts';

/** Each mix of element types needs one, and so does each guess that fails. */
const MOST_COMPILATIONS = 32;

export interface KernelSource {
  readonly name: string;
  readonly location: string;
  /** As JSON. Without one there is a refusal. */
  readonly plan?: string;
  readonly refusal?: string;
  /** The outer names that are imports, which their own module may assign to. */
  readonly imported: readonly number[];
}

const kernels = new WeakMap<object, Kernel>();

export function defineKernel(body: KernelBody, source: KernelSource, readers: readonly (() => unknown)[]): KernelBody {
  if (!isToCompile(body)) return body;
  const kernel = new Kernel(body, source, readers);
  const fn = source.refusal === undefined ? kernel.caller() : kernel.fallback.always(source.refusal);
  kernels.set(fn, kernel);
  return Object.defineProperties(fn, { name: { value: source.name }, length: { value: body.length } });
}

useKernelsInScan((body, source) => defineKernel(body, source, []));

class Kernel {
  readonly fallback: Fallback;
  /** The newest code, which hands what it is not for to the one before. */
  entry: Entry;
  private readonly body: KernelBody;
  private readonly source: KernelSource;
  private readonly readers: readonly (() => unknown)[];
  private parsed: { plan: Plan; unpack: (args: unknown[]) => unknown[] } | undefined = undefined;
  /** The parameters that have once held a number that is no integer. */
  private readonly doubles = new Set<number>();
  private readonly widened: number[] = [];
  private compilations = 0;

  constructor(body: KernelBody, source: KernelSource, readers: readonly (() => unknown)[]) {
    this.body = body;
    this.source = source;
    this.readers = readers;
    this.fallback = new Fallback(body, source.name, source.location);
    this.entry = this.miss;
  }

  /** V8 learns from each function's own calls, so each kernel has one of its own. */
  caller(): KernelBody {
    try {
      return new Function(
        'kernel',
        `return (...args) => kernel.entry(...args); // ${JSON.stringify(this.source.location)}`,
      )(this);
    } catch {
      return this.fallback.always('this process may not make code from strings');
    }
  }

  private get shape() {
    if (this.source.refusal !== undefined)
      throw new Refusal(`it calls '${this.source.name}', in which ${this.source.refusal}`);
    if (this.parsed === undefined) {
      const plan: Plan = JSON.parse(this.source.plan as string);
      this.parsed = { plan, unpack: unpacker(plan) };
    }
    return this.parsed;
  }

  private readonly forget = (): void => {
    this.entry = this.miss;
  };

  private readonly explain = (args: unknown[]): string => flawOf(this.shape.unpack(args), this.shape.plan);

  private readonly miss: Entry = (...args) => {
    const values = this.shape.unpack(args);
    if (this.compilations === 0 && values.every((value) => typeof value === 'number' || typeof value === 'boolean')) {
      // A function of a few numbers is quickest where V8 can inline it. It is still compiled into kernels that call it.
      this.entry = this.body as Entry;
      return this.entry(...args);
    }
    const slab = slabOf(values);
    const types = slab === undefined ? [undefined] : values.map(typeOf);
    if (slab === undefined || types.includes(undefined))
      return this.fallback.run(this.body, undefined, args, this.explain);
    for (const [id, type] of types.entries()) if (type === 'double') this.doubles.add(id);
    const signature = types.map((type, id) =>
      type === 'integer' && this.doubles.has(id) ? 'double' : (type as ArgumentType),
    );
    const entry = this.compile(signature, slab);
    this.entry = typeof entry === 'string' ? (this.fallback.always(entry) as Entry) : entry;
    slab.onClose.add(this.forget);
    return this.entry(...args);
  };

  private compile(signature: ArgumentType[], slab: Slab): Entry | string {
    if (++this.compilations > MOST_COMPILATIONS) return `it has had to be compiled ${MOST_COMPILATIONS} times`;
    const watches: (() => boolean)[] = [];
    try {
      const order = { closure: this.closure([], watches), signature, widened: [...this.widened] };
      return entryFor(order, slab, this.hooks(watches));
    } catch (error) {
      return error instanceof Refusal ? error.message : `compiling it failed (${(error as Error).message})`;
    }
  }

  private closure(callers: readonly Kernel[], watches: (() => boolean)[]): Closure {
    const { plan } = this.shape;
    if (callers.includes(this)) throw new Refusal(`'${plan.name}' calls itself`);
    const outers = this.readers.map((read, index) => {
      const value = read();
      if (this.source.imported.includes(index)) watches.push(() => Object.is(read(), value));
      if (typeof value === 'number' || typeof value === 'boolean') return constant(value);
      const callee = kernels.get(value as object);
      if (callee === undefined) throw new Refusal(`'${plan.outers[index]}' is neither a number nor a kernel`);
      return callee.closure([...callers, this], watches);
    });
    return { plan, outers };
  }

  private hooks(watches: readonly (() => boolean)[]): Hooks {
    return {
      isCurrent: watches.length === 0 ? () => true : () => watches.every((holds) => holds()),
      otherwise: this.entry,
      onFailedGuess: (site) => {
        this.widened.push(site);
        this.forget();
      },
      finish: (rest, args, place) =>
        this.fallback.run(
          rest,
          undefined,
          args,
          () => `${place} meets an index that is out of range or not whole, or an undefined value`,
        ),
    };
  }
}
