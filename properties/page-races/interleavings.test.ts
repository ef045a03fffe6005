// @module-tag long
import assert from 'node:assert/strict';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { FULFILLED } from '../../src/base/future.ts';
import { ArrayMemory } from '../../src/dsm/array-memory.ts';
import { Differ } from '../../src/dsm/diffs/differ.ts';
import { Block } from '../../src/dsm/page-table.ts';
import { PinnedViews } from '../../src/dsm/pinned-views.ts';
import { Segment } from '../../src/dsm/service/core/segment.ts';
import { exchangeElement, setElement } from '../../src/dsm/single-elements.ts';
import { FIRST_WORKER } from '../../src/net/address.ts';
import { explore, watch } from '../interleaving/explore.ts';
import { CACHED, HERE, OnePage, OWNED, PAGE, THERE } from './one-page.ts';

// Comparing only skips pages that are the same throughout, and it cannot read a watched array.
const { compare } = Buffer;
beforeEach(() => {
  Buffer.compare = () => 1;
});
afterEach(() => {
  Buffer.compare = compare;
  vi.restoreAllMocks();
});

const WRITTEN = 7;
const FAR_INDEX = 3;
const SCOPE = () => ({ hold() {}, track() {} });

/** Each writes element `at`, and says whether it could do so without the service thread. */
const workers = {
  set: ({ client, memory }, at) => setElement(client, memory, at, WRITTEN).state === FULFILLED,
  add: ({ client, memory }, at) => exchangeElement(client, memory, at, WRITTEN, undefined).state === FULFILLED,
  view({ client, memory }, at, closes = true) {
    const views = new PinnedViews(client);
    const opening = views.open(memory, PAGE.from, PAGE.to, 'update', SCOPE);
    if (opening.state !== FULFILLED) return false;
    opening.value[at] = WRITTEN;
    if (closes) views.close(memory, opening.value);
    return true;
  },
  'open view': (worker, at) => workers.view(worker, at, false),
};

const services = {
  release: (service) => service.fences.releaseAll().take(),
  acquire(service, _, known) {
    known.far[FAR_INDEX] = WRITTEN;
    service.fences.acquireAll().take();
  },
  evict: (service) => service.cache.evict(PAGE.to),
  move(service, segment, known) {
    const [{ bytes }] = service.mover.give(segment, [PAGE], THERE);
    if (bytes !== undefined) known.far = [...bytes];
  },
  'release and then serve a keeper'(service, segment, known) {
    services.release(service);
    known.far = [...service.fetcher.serve(segment, [PAGE], THERE)[0].bytes];
    known.isKeptFar = true;
  },
};

function race(start, step, uses) {
  const page = new OnePage(start);
  return explore({
    buffers: page.buffers,
    threads: [
      () => page.serve(start, services[step]),
      ...uses.map((use, at) => () => workers[use](page.worker(FIRST_WORKER + at), at)),
    ],
    check([known, ...wrote]) {
      const end = page.serve(known, services.release);
      const master = end.owner === HERE ? page.bytes : end.far;
      uses.forEach((use, at) => {
        assert.equal(master[at], wrote[at] ? WRITTEN : 0, 'a write was lost');
        if (wrote[at] && use === 'add') assert.equal((known.owner === HERE ? page.bytes : known.far)[at], WRITTEN);
        if (wrote[at] && use === 'open view' && end.owner !== HERE)
          assert.ok(end.state & Block.present, 'dropped in use');
      });
      if (end.isKeptFar) assert.deepEqual(end.far, master, 'a stale page is kept');
      if (step === 'acquire' && end.state & Block.present)
        assert.equal(page.bytes[FAR_INDEX], WRITTEN, 'not refreshed');
      if (step === 'acquire') assert.equal(master[FAR_INDEX], WRITTEN, "the other node's write was undone");
    },
  });
}

describe('in every order of their steps, no write is lost and no stale page is used', () => {
  test.each([
    ['cached', 'release', ['view']],
    ['cached', 'acquire', ['open view']],
    ['cached', 'acquire', ['set']],
    ['cached', 'evict', ['view']],
    ['cached', 'evict', ['open view']],
    ['owned', 'release and then serve a keeper', ['view']],
    ['owned', 'move', ['view']],
    ['owned', 'move', ['open view']],
    ['owned', 'move', ['add']],
    ['owned', 'move', ['open view', 'add']],
  ])('on a page that is %s: %s against %j', (page, step, uses) => {
    expect(race(page === 'owned' ? OWNED : CACHED, step, uses).ends).toBeGreaterThan(1);
  });

  test('but one is if the service scans the pins without first taking access away', () => {
    vi.spyOn(Segment.prototype, 'hide').mockImplementation(() => {});
    expect(() => race(CACHED, 'evict', ['view'])).toThrow(/a write was lost/);
  });

  test('or if a view that closes marks nothing', () => {
    vi.spyOn(ArrayMemory.prototype, 'markDirty').mockImplementation(() => {});
    expect(() => race(OWNED, 'release and then serve a keeper', ['view'])).toThrow(/a stale page is kept/);
  });
});

test('a diff and a refresh lose nothing of two workers that write meanwhile, in every order of their accesses', () => {
  const data = watch(new Uint8Array(new SharedArrayBuffer(3)));
  const differ = new Differ(1);
  const send = (twin, master) => differ.diff(data, twin, (from, to) => master.set(twin.subarray(from, to), from));
  const writeTwice = (at) => () => {
    data[at] = 1;
    data[at] = 2;
  };
  const service = () => {
    const [twin, master] = [new Uint8Array(3), Uint8Array.of(0, 9, 0)];
    send(twin, master);
    differ.carry(master, twin, data);
    return [twin, master];
  };
  const { ends } = explore({
    buffers: [data.buffer],
    threads: [service, writeTwice(0), writeTwice(2)],
    check([known]) {
      const [twin, master] = known.map((bytes) => bytes.slice());
      send(twin, master);
      assert.deepEqual([[...master], [data[0], data[1], data[2]]], Array(2).fill([2, 9, 2]));
    },
  });
  expect(ends).toBeGreaterThan(1);
});
