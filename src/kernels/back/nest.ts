// A counted loop around an innermost one that has the same range in each of its rows, such as a window of an image.
import { flattened } from '../plan.ts';
import { CountedLoop, type Loop, type Stream } from './counted-loop.ts';
import { type Typed, type TypedProgram, valuesOf } from './infer.ts';
import { partsOf, type Value } from './values.ts';

export interface Nest {
  readonly outer: CountedLoop;
  readonly inner: CountedLoop;
  /** The inner counter's first value. */
  readonly start: Value;
  /** What a row does before the inner loop, and after it. */
  readonly before: readonly Typed[];
  readonly after: readonly Typed[];
  /** In terms of both counters. Each is linear in either, so that it and all its parts are greatest and least at a corner. */
  readonly indices: ReadonlyMap<Stream, Value>;
}

export function nestOf(loop: Loop, program: TypedProgram): Nest | undefined {
  const row = loop.body.slice(0, -1);
  const at = row.findIndex(({ kind }) => kind === 'loop');
  if (at < 1 || flattened<Typed>(row).filter(({ kind }) => kind === 'loop').length > 1) return undefined;
  const [outer, inner] = [loop, row[at] as Loop].map((each) => CountedLoop.of(each, program));
  if (typeof outer === 'string' || typeof inner === 'string') return undefined;
  const [before, after] = [row.slice(0, at), row.slice(at + 1)];
  const begin = row[at - 1];
  const counter = inner.counter.detail;
  if (begin.kind !== 'set' || begin.id !== counter || begin.value.type.kind !== 'integer') return undefined;
  if (!outer.isInvariant(begin.value) || !outer.isInvariant(inner.end)) return undefined;
  const setOutside = flattened<Typed>([...before, ...after]).flatMap((each) => (each.kind === 'set' ? [each.id] : []));
  if (inner.tallies.some(({ variable }) => setOutside.includes(variable.detail))) return undefined;
  if (flattened<Typed>(before).some((each) => valuesOf(each).some((value) => uses(value, counter)))) return undefined;

  // From one row to the next, an index is compared at the same place in the row.
  outer.changed.delete(counter);
  const indices = new Map(inner.streams.map((stream) => [stream, outer.expanded(stream.index)]));
  const multipliesCounters = (part: Value): boolean =>
    part.op === '*' &&
    [0, 1].some((side) => uses(part.args[side], counter) && uses(part.args[1 - side], outer.counter.detail));
  const isLinear = (index: Value): boolean =>
    outer.slopeOf(index) !== undefined && !partsOf(index).some(multipliesCounters);
  return [...indices.values()].every(isLinear)
    ? { outer, inner, start: begin.value, before, after, indices }
    : undefined;
}

function uses(value: Value, id: number): boolean {
  return partsOf(value).some(({ op, detail }) => op === 'variable' && detail === id);
}
