// A module that one worker needs is loaded by all, so that none meets it first in the middle of a steal. Modules that the
// program has merely imported are not: they need not be fit to run on a worker.
import type { Future } from '../base/future.ts';
import type { Loader } from '../modules/loader.ts';
import { addressOf, FIRST_WORKER } from '../net/address.ts';
import type { Post } from '../net/post.ts';
import type { Thread } from '../thread/thread.ts';
import { MODULE_IS_NEEDED, PRELOAD, PROGRAM } from './messages.ts';
import type { NodeState } from './node-state.ts';
import type { WorkerPool } from './pool.ts';

/** A worker's loader, which tells the other threads what it loads. */
export class PreloadingLoader implements Loader {
  private readonly inner: Loader;
  private readonly state: NodeState;
  private readonly worker: number;
  private readonly loads = new Map<string, Future<unknown>>();
  private post: Post | undefined = undefined;

  constructor(inner: Loader, state: NodeState, worker: number) {
    this.inner = inner;
    this.state = state;
    this.worker = worker;
  }

  /** A preload that fails is an error only for a task that needs the module. */
  start(post: Post, keys: readonly string[]): void {
    this.post = post;
    post.on(PRELOAD, (key) => this.loads.has(key) || this.begin(key));
    for (const key of keys) this.begin(key);
  }

  load(key: string): Future<unknown> {
    const known = this.loads.get(key);
    if (known !== undefined) return known;
    this.post?.send(PROGRAM, MODULE_IS_NEEDED, key);
    return this.begin(key);
  }

  private begin(key: string): Future<unknown> {
    const { state, worker } = this;
    state.beginLoad(worker);
    const loaded = this.inner.load(key);
    this.loads.set(key, loaded);
    loaded.subscribe(() => state.endLoad(worker));
    return loaded;
  }
}

export function spreadModules({ post, settings }: Thread, pool: WorkerPool): void {
  post.on(MODULE_IS_NEEDED, (key) => {
    if (pool.preload.includes(key)) return;
    pool.preload.push(key);
    // A broadcast would start the dormant workers, which only a single node has.
    if (settings.nodes > 1) post.broadcast(PRELOAD, key);
    else for (const worker of pool.started) post.send(addressOf(0, FIRST_WORKER + worker), PRELOAD, key);
  });
}
