// Orders that random runs seldom reach: each holds up one link while two others carry an edge around it.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { PENDING } from '../../src/base/future.ts';
import { DirectFetch } from '../../src/dsm/direct/direct-fetch.ts';
import { WorkerFences } from '../../src/dsm/direct/quick-fences.ts';
import { DONE } from '../../src/dsm/futures.ts';
import { Directory } from '../../src/dsm/service/core/directory.ts';
import { Feeds } from '../../src/dsm/service/feeds.ts';
import { addressOf, FIRST_WORKER } from '../../src/net/address.ts';
import { WorkerLink } from '../../src/net/direct/worker-link.ts';
import { KINDS } from '../../src/net/post.ts';
import { Pages } from '../../test/dsm/simulated.ts';

const PASS = { id: KINDS.tools + 1, name: 'pass', fenced: true, direct: 'toWorkers' };
const NOTE = { id: KINDS.tools + 2, name: 'note' };
const NEW = 77;
const [OWNER, ONE, OTHER] = [0, 1, 2];

afterEach(() => vi.restoreAllMocks());

class Scene extends Pages {
  constructor() {
    const slow = new Set();
    const link = (from, to) => (slow.has(`${from} ${to}`) ? 1000 : 0.01);
    super({ nodes: 3, timing: { step: () => 0.001, link, windowBytes: 2 ** 20 } });
    this.slow = slow;
    this.heard = [];
    for (const node of [OWNER, ONE, OTHER]) {
      for (const kind of [PASS, NOTE]) this.worker(node).post.on(kind, (name) => this.heard.push(name));
    }
    this.array = this.alloc(Int32Array, 16, { pageSize: 64, layout: { node: OWNER }, migrate: false });
  }

  holdUp(from, to) {
    this.settle();
    this.slow.add(`${from} ${to}`);
  }

  /** Gives the message's name. It has left, or waits for its fence. */
  send(from, to, kind = PASS) {
    const name = `${kind.name} ${from} ${to} ${this.now}`;
    this.on(this.worker(from), () => this.worker(from).post.send(addressOf(to, FIRST_WORKER), kind, name));
    return name;
  }

  pass(from, to) {
    const name = this.send(from, to);
    this.runUntil(() => this.heard.includes(name));
    this.runFor(1);
  }

  store(node, index, value) {
    this.fill(node, this.array, value, index, index + 1, 'update');
  }

  load(node, index) {
    return this.read(node, this.array, index, index + 1)[0];
  }

  /** The owner writes element 0 and a partner element 1, in turn, until they feed each other. */
  takeTurns(partner, partnerWrites) {
    for (let round = 1; round <= 7; round++) {
      this.store(OWNER, 0, round);
      this.pass(OWNER, partner);
      this.load(partner, 0);
      if (partnerWrites) this.store(partner, 1, round);
      this.pass(partner, OWNER);
    }
  }

  /** The owner writes and hands work to one node, over a slow link. An edge reaches that node sooner through the other. */
  overtakeByWayOfOne() {
    this.holdUp(OWNER, OTHER);
    this.store(OWNER, 0, NEW);
    this.send(OWNER, OTHER);
    this.runFor(1);
    this.pass(OWNER, ONE);
    this.pass(ONE, OTHER);
    return this.load(OTHER, 0);
  }
}

const CASES = {
  "a worker's release waits for a notice to a third node": {
    planted: [WorkerFences, 'mayReleaseFor', true],
    play(scene) {
      scene.load(OTHER, 0);
      return scene.overtakeByWayOfOne();
    },
  },
  'and for a feed that a worker sent there': {
    planted: [WorkerFences, 'noteFed', undefined],
    play(scene) {
      scene.takeTurns(OTHER, false);
      return scene.overtakeByWayOfOne();
    },
  },
  'a confirmation waits for the notices that a fed patch has caused': {
    planted: [Directory, 'noticesUnderway', DONE],
    play(scene) {
      scene.takeTurns(ONE, true);
      scene.load(OTHER, 1);
      scene.holdUp(OWNER, OTHER);
      scene.store(ONE, 1, NEW);
      scene.pass(ONE, OWNER);
      scene.pass(ONE, OTHER);
      return scene.load(OTHER, 1);
    },
  },
  'a page stays until its fed patches have come': {
    planted: [Feeds, 'mayMove', true],
    play(scene) {
      scene.takeTurns(ONE, true);
      scene.holdUp(ONE, OWNER);
      scene.store(ONE, 1, NEW);
      scene.send(ONE, OWNER);
      scene.run(scene.worker(OTHER), () => scene.array.own());
      scene.settle();
      scene.pass(OWNER, OTHER);
      return scene.load(OTHER, 1);
    },
  },
  "a worker's own fetch is thrown away after an acquire": {
    planted: [DirectFetch, 'isStillGood', true],
    play(scene) {
      // Once it has had to drop the page, a node gets no leave to keep a newer version.
      scene.load(ONE, 0);
      scene.store(OTHER, 0, 1);
      scene.pass(OTHER, ONE);
      scene.holdUp(OWNER, ONE);
      const racing = scene.on(scene.worker(ONE), () => scene.array.get(1));
      scene.runFor(1);
      scene.store(OTHER, 0, NEW);
      scene.pass(OTHER, ONE);
      scene.runUntil(() => racing.state !== PENDING);
      return scene.load(ONE, 0);
    },
  },
  "a worker's message does not overtake one that it left to the service thread": {
    planted: [WorkerLink, 'isServiceClear', true],
    play(scene) {
      scene.pass(OWNER, ONE);
      const sent = [scene.send(OWNER, ONE, NOTE), scene.send(OWNER, ONE)];
      scene.settle();
      return scene.heard.at(-1) === sent[1] ? NEW : 0;
    },
  },
};

describe.each(Object.entries(CASES))('%s', (_, { planted: [{ prototype }, method, result], play }) => {
  test('as shipped', () => expect(play(new Scene())).toBe(NEW));

  test(`but not without ${method}`, () => {
    vi.spyOn(prototype, method).mockReturnValue(result);
    expect(() => expect(play(new Scene())).toBe(NEW)).toThrow(/to be 77|has moved away/);
  });
});
