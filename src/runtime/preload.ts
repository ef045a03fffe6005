// A module that one worker needs is loaded by all, so that none meets it first in the middle of a steal. Modules that the
// program has merely imported are not: they need not be fit to run on a worker.
import type { Future } from '../base/future.ts';
import type { Loader } from '../modules/loader.ts';
import { addressOf, FIRST_WORKER } from '../net/address.ts';
import type { Post } from '../net/post.ts';
import type { Thread } from '../thread/thread.ts';
import { MODULE_IS_NEEDED, PRELOAD, PROGRAM } from './messages.ts';
import type { WorkerPool } from './pool.ts';

export class PreloadingLoader implements Loader {
  private readonly inner: Loader;
  private readonly known = new Set<string>();
  private post: Post | undefined = undefined;

  constructor(inner: Loader) {
    this.inner = inner;
  }

  /** A preload that fails is an error only for a task that needs the module. */
  start(post: Post, keys: readonly string[]): void {
    const preload = (key: string): void => {
      this.known.add(key);
      this.inner.load(key);
    };
    this.post = post;
    post.on(PRELOAD, preload);
    for (const key of keys) preload(key);
  }

  load(key: string): Future<unknown> {
    if (!this.known.has(key)) {
      this.known.add(key);
      this.post?.send(PROGRAM, MODULE_IS_NEEDED, key);
    }
    return this.inner.load(key);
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
