// The host of the real runtime.
import type { Future } from '../base/future.ts';
import type { Op, Steps } from '../base/op.ts';
import type { AnyFunction, Definition } from '../coroutine/definition.ts';
import { compose } from '../data/real.ts';
import { ArrayReference } from '../dsm/array-reference.ts';
import { shareAt } from '../dsm/inspect.ts';
import { useHugePages } from '../dsm/mirror.ts';
import { internalTask } from '../modules/registry.ts';
import { startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { abandonDraft, beginDraft, commitDraft, findNewest, requireVisible } from './folder.ts';
import { useHost } from './host.ts';
import { readPieces, writeParts } from './parts.ts';

const NODE_STEPS = { beginDraft, commitDraft, abandonDraft, findNewest, requireVisible, writeParts, readPieces };

const TASKS = new Map<unknown, Definition>(
  Object.entries(NODE_STEPS).map(([name, step]) => [
    step,
    internalTask(`checkpoint.${name}`, { name: 'checkpoint', kind: 'plain', native: step as AnyFunction }),
  ]),
);

const CARRIER = internalTask('checkpoint', { name: 'checkpoint', kind: 'generator', native: (steps) => steps });

useHost({
  topology: () => currentThread().settings,
  stay: (name, begin) => compose(name, begin, CARRIER),

  at<A extends unknown[], T>(node: number, step: (...args: A) => Steps<T> | T, ...args: A): Op<T> {
    const handle = startTask(TASKS.get(step) as Definition, args, { node }) as Future<T>;
    handle.observe();
    return handle;
  },

  placeOf(array) {
    const reference = array as ArrayReference;
    const { thread } = reference.connect();
    const { memory, offset } = reference;
    const { length, options } = memory.shape;
    return { memory, whole: new ArrayReference(thread, memory, 0, length), offset, options };
  },

  ownerAt: shareAt,

  expectFilling(array) {
    const { memory, offset, length } = array as ArrayReference;
    const { mirror, fits } = memory.backing;
    if (fits) useHugePages(mirror, offset * memory.elementSize, (offset + length) * memory.elementSize);
  },
});
