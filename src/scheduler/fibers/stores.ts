// Lets the stores of AsyncLocalStorage follow a task. All tasks of a worker run in one async context, that of its loop.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isRuntimesStorage } from '../../modules/loading.ts';
import type { Frame } from './frame.ts';

type Storage = AsyncLocalStorage<unknown>;
export type Stores = ReadonlyMap<Storage, unknown>;

const { enterWith, run, disable } = AsyncLocalStorage.prototype;
const ofFrames = new WeakMap<Frame, Stores>();

/** Those in which code on this worker has put a store. While there are none, nothing here is called. */
export const storagesInUse = new Set<Storage>();

export function watchForStores(): void {
  const noting = (method: (...args: never[]) => unknown) =>
    function (this: Storage, ...args: never[]): unknown {
      if (!isRuntimesStorage(this)) storagesInUse.add(this);
      return method.apply(this, args);
    };
  Object.assign(AsyncLocalStorage.prototype, {
    enterWith: noting(enterWith),
    run: noting(run),
    disable(this: Storage): void {
      disable.call(this);
      storagesInUse.delete(this);
    },
  });
}

export function currentStores(): Stores {
  return new Map(Array.from(storagesInUse, (storage) => [storage, storage.getStore()]));
}

/** The frame will go on with these, if it does so on this worker. */
export function bindStores(frame: Frame, stores: Stores): void {
  ofFrames.set(frame, stores);
}

/** Without a frame, it leaves all. */
export function enterStoresOf(frame: Frame | undefined): void {
  const stores = frame && ofFrames.get(frame);
  for (const storage of storagesInUse) {
    const store = stores?.get(storage);
    if (storage.getStore() !== store) enterWith.call(storage, store);
  }
}
