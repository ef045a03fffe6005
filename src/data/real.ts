// The primitives of the real runtime.
import { allOf } from '../base/all-of.ts';
import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Op, Steps } from '../base/op.ts';
import { type Definition, Lifted } from '../coroutine/definition.ts';
import { alloc } from '../dsm/api.ts';
import { refused, tracked } from '../dsm/client.ts';
import { mapped } from '../dsm/futures.ts';
import { writeBack } from '../dsm/inspect.ts';
import { defaultGrain } from '../loops/loop.ts';
import { chunkFor, startSort } from '../loops/sort.ts';
import { startLoop } from '../loops/start.ts';
import { refuseToShareWhileLoading } from '../modules/loading.ts';
import { internalTask } from '../modules/registry.ts';
import { MAIN } from '../net/address.ts';
import { startTiedTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { type ChunkStep, usePrimitives } from './primitives.ts';
import { CHUNK_STEPS } from './sort-rows.ts';

/** Among several nodes a view needs a task that is running, and steps that have waited go on in a callback. */
const COMPOSED = internalTask('data.composed', { name: 'copy', kind: 'generator', native: (steps) => steps });

const CHUNK_BODIES = new Map(
  Object.entries(CHUNK_STEPS).map(([name, step]) => {
    const native = (values: never, lo: number, hi: number): Steps<void> => inChunks(step, values, lo, hi);
    return [step as ChunkStep<never>, internalTask(`data.${name}`, { name: 'sort', kind: 'generator', native })];
  }),
);

function* inChunks(step: ChunkStep<never>, values: never, lo: number, hi: number): Steps<void> {
  const chunk = chunkFor(Float64Array.BYTES_PER_ELEMENT);
  for (let start = lo; start < hi; start += chunk) yield* step(values, start, Math.min(start + chunk, hi));
}

/** Steps that start tasks must always have a task of their own, which `carrier` then is. */
export function compose<T>(name: string, begin: () => Steps<T>, carrier?: Definition): Op<T> {
  refuseToShareWhileLoading(name);
  try {
    const { index, settings } = currentThread();
    const steps = begin();
    const needsTask = index !== MAIN && (carrier !== undefined || settings.nodes > 1);
    return needsTask ? (startTiedTask(carrier ?? COMPOSED, [steps]) as Future<T>) : tracked(drive(steps));
  } catch (error) {
    return refused(error);
  }
}

usePrimitives({
  alloc,
  sort: (array) => startSort(array as never),
  chunkOf: chunkFor,
  writeBack,

  compose,

  gather(begin, finish) {
    try {
      const all = allOf(begin());
      all.observe();
      return tracked(mapped(all, finish as (parts: unknown[]) => never));
    } catch (error) {
      return refused(error);
    }
  },

  *forChunks(near, step, values) {
    const { nodes, workers } = currentThread().settings;
    const body = new Lifted(
      CHUNK_BODIES.get(step) as never,
      values,
      values.map(() => 'column'),
    );
    const [hi, least] = [near.length, chunkFor(Float64Array.BYTES_PER_ELEMENT) / 8];
    const grain = Math.ceil(Math.max(least, defaultGrain(hi, nodes * workers)));
    if (hi > 0)
      yield* startLoop({ caller: 'sort', lo: 0, hi, grain, body, gather: 'nothing', combine: undefined }, { near });
  },
});
