import type { Clock } from '../base/clock.ts';
import type { Random } from '../base/random.ts';
import type { Post } from '../net/post.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Observer } from './observer.ts';
import type { Scope } from './scope.ts';

/** What all threads of a node are told at the start. Plain data. */
export interface Settings {
  readonly node: number;
  readonly nodes: number;
  /** Workers of this node. */
  readonly workers: number;
  readonly cacheBytes: number | undefined;
  readonly chaos: number | undefined;
  /** The same on all nodes, and new at each start, so that a reference from an earlier runtime is recognised. */
  readonly epoch: number;
  /** What is recorded for the command line to report at the end. */
  readonly observe?: 'stats' | 'trace';
  /** The program had defined a kernel when the runtime started. */
  readonly hasKernels?: boolean;
  /** All threads of the cluster take turns on one real thread. */
  readonly simulated: boolean;
}

/** Everything that protocol code may touch, so that the same code runs on real threads and in a simulation. */
export interface Thread {
  readonly settings: Settings;
  /** `SERVICE`, `MAIN`, or `FIRST_WORKER` and up. */
  readonly index: number;
  readonly memory: NodeMemory;
  readonly post: Post;
  readonly clock: Clock;
  readonly random: Random;
  /** The scope of the task that is running now. The scheduler sets this; the service thread has none. */
  scope: () => Scope;
  observer?: Observer;
  /** The runtime cannot go on: every root rejects with this cause. */
  fail(cause: unknown): void;
}

let current: Thread | undefined;
let bootstrap: (() => Thread) | undefined;

/** The thread on which user code is running. On the main thread, the first call starts the runtime. */
export function currentThread(): Thread {
  if (current !== undefined) return current;
  if (bootstrap === undefined) throw new Error('No untied runtime is running on this thread.');
  return bootstrap();
}

export function runningScope(): Scope {
  return currentThread().scope();
}

export function currentThreadIfAny(): Thread | undefined {
  return current;
}

export function setCurrentThread(thread: Thread | undefined): void {
  current = thread;
}

/** Says what `currentThread` does when there is none: start the runtime, or throw the reason why not. */
export function setBootstrap(start: () => Thread): void {
  bootstrap = start;
}

/** One value for each thread, where a layer keeps its state. */
export interface ThreadSlot<T> {
  get(thread: Thread): T;
  set(thread: Thread, value: T): void;
}

export function threadSlot<T>(): ThreadSlot<T> {
  const values = new WeakMap<Thread, T>();
  let lastThread: Thread | undefined;
  let lastValue: T | undefined;
  return {
    get(thread) {
      if (thread !== lastThread) {
        lastValue = values.get(thread);
        lastThread = thread;
      }
      return lastValue as T;
    },
    set(thread, value) {
      values.set(thread, value);
      lastThread = undefined;
    },
  };
}
