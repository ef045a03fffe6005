import { drive } from '../../base/drive.ts';
import type { Steps } from '../../base/op.ts';
import type { Fences, Kind } from '../../net/post.ts';
import { batchFrom, bytesOf } from '../batch.ts';
import type { Client } from '../client.ts';
import type { DirectFetch } from '../direct/direct-fetch.ts';
import { mapped } from '../futures.ts';
import { BATCH, OPEN, OWN, OWNER_OF, PART, PREFETCH, TOUCH, WRITE_BACK } from '../messages.ts';
import { Cache } from './cache.ts';
import { Copies } from './core/copies.ts';
import { Directory } from './core/directory.ts';
import { PageFences } from './core/fences.ts';
import { Fetcher } from './core/fetcher.ts';
import { Host } from './core/host.ts';
import { Router } from './core/router.ts';
import type { Segment } from './core/segment.ts';
import { Writer } from './core/writer.ts';
import { Feeds } from './feeds.ts';
import { Handover } from './handover.ts';
import { Lifecycle } from './lifecycle.ts';
import { Mover } from './mover.ts';
import { Opener } from './opener.ts';
import { Relays } from './relays.ts';
import { Scattered } from './scattered.ts';
import { WorkerFetches } from './worker-fetches.ts';

export type Service = ReturnType<typeof assembleService>;

/** Makes the parts of one node's protocol, each from those before it. The first six are the core. */
export function assembleService(client: Client) {
  const host = new Host(client);
  const copies = new Copies(host);
  const directory = new Directory(host);
  const router = new Router(host, directory);
  const writer = new Writer(host, router, directory, copies);
  const fetcher = new Fetcher(host, router, directory, writer);
  const core = { host, copies, directory, router, writer, fetcher };
  const fences = new PageFences(core);

  const cache = new Cache(host, copies, writer);
  const feeds = new Feeds(host, directory, copies);
  const mover = new Mover({ ...core, feeds });
  const workerFetches = new WorkerFetches(host, directory);
  const opener = new Opener({ ...core, cache, mover, workerFetches });
  const scattered = new Scattered({ ...core, mover, opener });
  const lifecycle = new Lifecycle({ ...core, catalog: client.catalog, cacheLimit: cache.limit });
  const { announcer } = lifecycle;
  const handover = new Handover({ ...core, fences, cache, feeds, announcer });
  directory.follower = feeds;
  writer.watchers.push(mover, feeds);
  router.relaying = new Relays(host.thread);
  router.onFreed = (id) => lifecycle.free(id);
  return { ...core, fences, cache, feeds, mover, opener, scattered, announcer, handover };
}

/** Has the protocol answer the other threads of its node. */
export function startService(service: Service, directFetch: DirectFetch): Fences {
  const { host, writer, fences, feeds, mover, opener, scattered, announcer, handover } = service;
  const { post } = host.thread;

  function serve<Fields extends { id: number }, Answer>(
    kind: Kind<Fields, Answer>,
    steps: (segment: Segment, fields: Fields) => Steps<Answer>,
  ): void {
    post.serve(kind, (fields) => mapped(drive(steps(host.segment(fields.id), fields)), (answer) => ({ answer })));
  }

  serve(OPEN, (segment, request) => opener.open(segment, request));
  serve(TOUCH, (segment, request) => opener.touch(segment, request));
  serve(WRITE_BACK, function* (segment) {
    writer.collect([segment], host.scanPins());
    yield* writer.flush(segment);
    return undefined;
  });
  serve(OWN, (segment, span) => mover.own(segment, span) as Steps<undefined>);
  serve(OWNER_OF, (segment, { index }) => mover.locate(segment, index));
  post.serve(BATCH, (fields, _from, payload) => {
    const segment = host.segment(fields.id);
    const olds = drive(scattered.perform(segment, batchFrom(fields, payload, segment.memory.type)));
    return mapped(olds, (elements) => ({ answer: undefined, payload: bytesOf(elements) }));
  });
  post.on(PART, (_fields, _from, payload) => handover.asWorker(() => directFetch.take(payload)));
  post.on(PREFETCH, (tile) => {
    const segment = host.segments.get(tile.id);
    if (segment !== undefined) host.inBackground(segment, drive(opener.prefetch(segment, tile)));
  });
  handover.endTurn();
  return {
    releaseAll: (next) => announcer.after(fences.releaseAll(next)),
    acquireAll: () => fences.acquireAll(),
    takeFeeds: (from, batch) => feeds.takeAll(from, batch),
    turns: handover,
  };
}
