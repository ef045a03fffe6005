import { REJECTED } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { usePrimitives } from '../../data/primitives.ts';
// Its primitives must come first, to be replaced.
import '../../data/real.ts';
import { LARGEST_CHUNK } from '../../loops/sort-kernels.ts';
import { alloc, type SerialArray } from './arrays.ts';
import { launch, newCall } from './calls.ts';
import { watcher } from './flow.ts';
import { sort } from './loops.ts';
import { SerialOp } from './op.ts';
import { allOf, attempt } from './waits.ts';

export function compose<T>(name: string, begin: () => Steps<T>): SerialOp<T> {
  return attempt(() => {
    const steps = begin();
    return launch(newCall({ name, location: watcher.siteOf(), native: () => steps }, 'loop', []));
  });
}

usePrimitives({
  alloc: alloc as never,
  sort: (array) => sort(array as SerialArray),
  chunkOf: () => LARGEST_CHUNK,
  *writeBack() {},
  compose,

  gather: (begin, finish) =>
    attempt(() => {
      const all = allOf(begin() as SerialOp<never>[]);
      const op = new SerialOp<never>();
      all.observe();
      all.subscribe(() => {
        const failed = all.state === REJECTED;
        op.settle(failed, failed ? all.value : finish(all.value as never[]), all.mark);
      });
      return op;
    }),

  *forChunks({ length }, step, values) {
    for (let lo = 0; lo < length; lo += LARGEST_CHUNK) yield* step(values, lo, Math.min(lo + LARGEST_CHUNK, length));
  },
});
