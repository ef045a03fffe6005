import { withSmallIntegers } from '../base/small-integers.ts';
import { type AnyFunction, DEFINITION, Definition, Lifted } from '../coroutine/definition.ts';
import { internalTask } from '../modules/registry.ts';

/** What becomes of the results of a loop's leaves. */
export type Gather = 'nothing' | 'list' | 'combined';

/** What all pieces of a loop have in common. It can cross workers if its body and `combine` can. */
export interface Loop {
  /** The API function, for errors. */
  readonly caller: string;
  readonly lo: number;
  readonly hi: number;
  /** The iterations in a leaf, which is one call of the body. */
  readonly grain: number;
  readonly body: Lifted | Bound | Definition;
  readonly gather: Gather;
  readonly combine: Lifted | undefined;
}

/** A task as the body of a map, with the arguments that all its calls share. They are not guarded, since a child's never are. */
export class Bound {
  readonly definition: Definition;
  readonly shared: unknown[];
  /** Where the other arguments go. An item is that argument if there is one, and otherwise a list of them. */
  readonly places: readonly number[];

  constructor(definition: Definition, shared: unknown[], places: readonly number[]) {
    this.definition = definition;
    this.shared = withSmallIntegers(shared);
    this.places = places;
  }

  itemFor(args: readonly unknown[]): unknown {
    const { places } = this;
    return places.length === 1 ? args[places[0]] : places.map((place) => args[place]);
  }

  argumentsFor(item: unknown): unknown[] {
    const { places } = this;
    const args = this.shared.slice();
    if (places.length === 1) args[places[0]] = item;
    else for (let i = 0; i < places.length; i++) args[places[i]] = (item as unknown[])[i];
    return args;
  }

  fast(depth: number, item: unknown, _index: unknown): unknown {
    return this.definition.fast(depth, ...this.argumentsFor(item));
  }
}

export type Combine = (left: unknown, right: unknown) => unknown;

const LEAVES_PER_WORKER = 16;
const LEAST_REDUCTION_LEAVES = 64;

/** Leaves grow in number and in size with the root of the range, so that neither their cost nor their views get large. */
function grainFor(iterations: number, leastLeaves: number): number {
  return Math.max(1, Math.floor(iterations / Math.max(leastLeaves, Math.sqrt(iterations) / 8)));
}

export function defaultGrain(iterations: number, workers: number): number {
  return grainFor(iterations, LEAVES_PER_WORKER * workers);
}

/** It decides the bits of a floating-point result, so it depends on nothing but the range. */
export function reductionGrain(iterations: number): number {
  return grainFor(iterations, LEAST_REDUCTION_LEAVES);
}

const BARE = internalTask('loops.bare', {
  name: 'loop',
  kind: 'plain',
  native: ([bare]: [AnyFunction], first: unknown, second: unknown) => bare(first, second),
});

/** A function that the compiler did not lift becomes a captured value that cannot travel, so its loop stays put. */
export function liftBare(bare: AnyFunction): Lifted {
  return new Lifted(BARE, [bare], [bare.name]);
}

export function isBare(body: Loop['body']): boolean {
  return body instanceof Lifted && body.definition === BARE;
}

export function definitionOfBody({ body }: Loop): Definition {
  return body instanceof Definition ? body : body.definition;
}

export function taskDefinitionOf(body: AnyFunction): Definition | undefined {
  return (body as { [DEFINITION]?: Definition })[DEFINITION];
}

export function asFunction(combine: Lifted): Combine {
  const { definition, captured } = combine;
  const native = definition.native as AnyFunction;
  return isBare(combine) ? (captured[0] as Combine) : (left, right) => native(captured, left, right);
}
