import type { Op, Steps } from '../../base/op.ts';
import { useHost } from '../../checkpoint/host.ts';
// Its host must come first, to be replaced.
import '../../checkpoint/real.ts';
import { SerialArray } from './arrays.ts';
import { launch, newCall } from './calls.ts';
import { inRuntime, running } from './flow.ts';
import { compose } from './primitives.ts';

useHost({
  topology: () => ({ node: 0, nodes: 1, workers: 1 }),
  stay: compose,

  at<A extends unknown[], T>(_node: number, step: (...args: A) => Steps<T> | T, ...args: A): Op<T> {
    return inRuntime(() => {
      const handle = launch<T>(newCall({ ...running.body, native: () => step(...args) }, 'loop', []));
      handle.observe();
      return handle;
    });
  },

  placeOf: (array) => SerialArray.placeOf(array as SerialArray),
  ownerAt: ({ length }) => ({ node: 0, end: length }),
});
