import { describe, expect, test } from 'vitest';
import { SimulatedCluster, withLayers } from '../../properties/simulation/cluster.ts';
import { systemClock } from '../../src/base/clock.ts';
import { Future, fulfilled, PENDING } from '../../src/base/future.ts';
import { addressOf, SERVICE } from '../../src/net/address.ts';
import { createPost } from '../../src/net/create-post.ts';
import { trafficOf } from '../../src/net/traffic.ts';
import { COPIED_BELOW } from '../../src/net/transport.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';

const PLAIN = { id: 1, name: 'plain' };
const EDGE = { id: 2, name: 'edge', fenced: true };
const ASK = { id: 3, name: 'ask' };
const ASK_EDGE = { id: 4, name: 'ask for an edge', fencedReply: true };
const IDLE = { id: 5, name: 'idle', background: true };

const inFlight = (cluster) => cluster.memories.map(trafficOf).reduce((sum, t) => sum + t.sent - t.handled, 0);

/** Two nodes whose fences end only when the test says so. */
function withManualFences() {
  const fences = [];
  const begin = (name) => {
    fences.push(Object.assign(new Future(), { name }));
    return fences.at(-1);
  };
  const layer = ({ settings: { node } }) => ({
    releaseAll: () => begin(`release ${node}`),
    acquireAll: () => begin(`acquire ${node}`),
  });
  const cluster = new SimulatedCluster({ nodes: 2, workers: 2, assemble: withLayers(layer) });
  const finish = (index) => {
    fences[index].resolve();
    cluster.runFor(1e6);
  };
  return { cluster, finish, fences, begun: () => fences.map((fence) => fence.name) };
}

describe('between the threads of a cluster', () => {
  test.each([1, 2, 3, 4, 5, 6])('messages of every size arrive whole and in order, with seed %i', (seed) => {
    const cluster = new SimulatedCluster({ nodes: 3, workers: 2, seed, heapBytes: 2 ** 24 });
    const sizes = [0, 1, 100, COPIED_BELOW - 1, 3 * COPIED_BELOW, 7];
    const seen = new Map();
    for (const { post } of cluster.threads) {
      post.on(PLAIN, ({ size }, from, payload) => {
        const key = `${from}>${post.address}`;
        const whole = payload.length === size + 1 && payload.every((byte, at) => byte === (at ? size % 256 : 9));
        seen.set(key, [...(seen.get(key) ?? []), whole ? size : 'damaged']);
      });
    }
    for (const size of sizes) {
      const parts = [Uint8Array.of(9), new Uint8Array(size).fill(size)];
      for (const from of cluster.threads) {
        for (const to of cluster.threads) from.post.send(to.post.address, PLAIN, { size }, parts);
      }
      parts[0].fill(0);
    }
    expect(seen.size).toBe(0);
    cluster.settle();
    expect([...seen.values()]).toEqual(new Array(cluster.threads.length ** 2).fill(sizes));
    expect(cluster.memories.map((memory) => memory.heap.liveBlocks())).toEqual([0, 0, 0]);
    expect(cluster.totals().messages).toBe(sizes.length * (4 * 6 + 2 * 3 * 7));
  });

  test('a request gives the answer, now or later, or the error of its server', () => {
    const cluster = new SimulatedCluster({ nodes: 2 });
    const { post, clock } = cluster.thread(1, SERVICE);
    post.serve(ASK, (how) => {
      if (how === 'now') return { answer: 1n };
      if (how === 'throw') throw new RangeError('no');
      if (how === 'strange error') throw Object.assign(new Error('strange'), { socket: () => {} });
      if (how === 'strange answer') return { answer: () => {} };
      const later = new Future();
      clock.after(5, () => later.resolve({ answer: 2n }));
      return later;
    });
    const ask = (how) => cluster.run(cluster.main, () => cluster.main.post.request(post.address, ASK, how)).answer;
    expect([ask('now'), ask('later')]).toEqual([1n, 2n]);
    expect(() => ask('throw')).toThrow(new RangeError('no'));
    expect(() => ask('strange error')).toThrow('strange');
    expect(() => ask('strange answer')).toThrow('cannot cross');
    expect(() => ask(() => {})).toThrow(TypeError);
    expect(cluster.main.post.openRequests).toBe(0);
  });

  test('a broadcast reaches each thread that handles it once, and no node sends more than four', () => {
    const cluster = new SimulatedCluster({ nodes: 41, workers: 2 });
    const listeners = cluster.threads.filter((thread) => thread.index !== SERVICE);
    const heard = [];
    for (const { post } of listeners) post.on(PLAIN, (word, from) => heard.push([post.address, word, from]));
    const sender = cluster.worker(17).post;
    sender.broadcast(PLAIN, 'hello');
    cluster.settle();
    expect(heard.sort(([a], [b]) => a - b)).toEqual(
      listeners.map(({ post }) => [post.address, 'hello', sender.address]),
    );
    expect(cluster.totals().messages).toBe(40);
    expect(Math.max(...cluster.memories.map((memory) => memory.totals().messages))).toBe(4);
  });

  test('a lost node, a handler that throws and a kind that nobody handles each fail the runtime', () => {
    const afterwards = (act) => () => {
      const cluster = new SimulatedCluster({ nodes: 2 });
      cluster.worker(1).post.on(PLAIN, () => JSON.parse('{'));
      act(cluster, cluster.worker(1).post.address);
      cluster.settle();
    };
    expect(afterwards((cluster) => cluster.transports[1].cut())).toThrow('node 1');
    expect(afterwards((cluster, to) => cluster.main.post.send(to, PLAIN))).toThrow(SyntaxError);
    expect(afterwards((cluster, to) => cluster.main.post.send(to, EDGE))).toThrow('does not handle its kind, 2');
    expect(afterwards((cluster) => cluster.main.post.send(addressOf(2, 0), PLAIN))).toThrow('no thread 0 on node 2');
  });
});

describe('fences', () => {
  test('messages that wait together share one, but never one that began before they were sent', () => {
    const { cluster, finish, begun } = withManualFences();
    const [from, to] = [cluster.worker(0).post, cluster.worker(1).post];
    const seen = [];
    for (const kind of [PLAIN, EDGE]) to.on(kind, (name) => seen.push(name));
    from.send(to.address, EDGE, 'a');
    from.send(to.address, EDGE, 'b');
    cluster.runFor(1e6);
    from.send(to.address, EDGE, 'c');
    from.send(to.address, PLAIN, 'unfenced');
    cluster.runFor(1e6);
    expect([begun(), seen, inFlight(cluster)]).toEqual([['release 0'], ['unfenced'], 3]);
    finish(0);
    finish(1);
    expect([begun(), seen]).toEqual([['release 0', 'release 0', 'acquire 1'], ['unfenced']]);
    finish(2);
    expect([begun().slice(3), seen]).toEqual([['acquire 1'], ['unfenced', 'a']]);
    finish(3);
    expect([begun().length, seen, inFlight(cluster)]).toEqual([4, ['unfenced', 'a', 'b', 'c'], 0]);
  });

  test('a reply may be fenced alone', () => {
    const { cluster, finish, begun } = withManualFences();
    const server = cluster.thread(1, SERVICE).post;
    server.serve(ASK_EDGE, () => fulfilled({ answer: 'yours' }));
    const reply = cluster.thread(0, SERVICE).post.request(server.address, ASK_EDGE);
    cluster.runFor(1e6);
    finish(0);
    expect([begun(), reply.state]).toEqual([['release 1', 'acquire 0'], PENDING]);
    finish(1);
    expect(reply.take().answer).toBe('yours');
  });

  test('there is none within a node', () => {
    const { cluster, begun } = withManualFences();
    const seen = [];
    cluster.worker(0, 1).post.on(EDGE, (name) => seen.push(name));
    cluster.worker(0, 0).post.send(cluster.worker(0, 1).post.address, EDGE, 'near');
    cluster.settle();
    expect([begun(), seen, cluster.totals().messages]).toEqual([[], ['near'], 0]);
  });

  test('one that fails lets nothing pass', () => {
    const { cluster, fences } = withManualFences();
    cluster.main.post.send(cluster.worker(1).post.address, EDGE);
    cluster.runFor(1e6);
    fences[0].reject(new Error('owner gone'));
    expect(() => cluster.settle()).toThrow('owner gone');
    expect(fences.length).toBe(1);
  });

  test('background messages are not counted as in flight', () => {
    const { cluster } = withManualFences();
    cluster.main.post.send(cluster.worker(1).post.address, IDLE);
    expect(inFlight(cluster)).toBe(0);
  });
});

describe('on the service thread', () => {
  const peer = addressOf(1, SERVICE);

  function onStubTransport({ batching, node = 0, early = [] } = {}) {
    const calls = [];
    const stub = { calls, room: true, node, nodes: 2, packets: [] };
    stub.listen = (listener) => {
      stub.listener = listener;
      for (const packet of early) listener.receive(1 - node, packet);
    };
    stub.send = (_to, parts) => calls.push('send') && stub.packets.push(parts) && stub.room;
    stub.flush = () => calls.push('flush');
    const memory = NodeMemory.create(1, 2 ** 20);
    const fail = (error) => calls.push(error);
    const common = { settings: { node, nodes: 2 }, memory, clock: systemClock, fail };
    const worker = createPost({ ...common, index: 2 });
    return { stub, worker, service: createPost({ ...common, index: SERVICE, transport: stub, batching }) };
  }

  test.each([
    [true, ['send', 'send', 'flush']],
    [false, ['send', 'flush', 'send', 'flush']],
  ])('with batching %s, a drain makes the calls %j', (batching, calls) => {
    const { stub, worker, service } = onStubTransport({ batching });
    worker.send(peer, PLAIN, 1);
    worker.send(peer, PLAIN, 2);
    service.drain();
    expect(stub.calls).toEqual(calls);
  });

  test('a send from a timer is flushed at once, and its large payload is not copied', () => {
    const { stub, service } = onStubTransport();
    const payload = new Uint8Array(COPIED_BELOW);
    service.send(peer, PLAIN, undefined, payload);
    expect(stub.calls).toEqual(['send', 'flush']);
    expect(stub.packets[0][1]).toBe(payload);
  });

  test('a full link holds messages back in order, while packets still come in', () => {
    const other = onStubTransport({ node: 1 });
    other.service.send(addressOf(0, SERVICE), PLAIN, 'in');
    const { stub, service } = onStubTransport();
    const seen = [];
    service.on(PLAIN, (word) => seen.push(word));
    stub.room = false;
    for (const byte of [1, 2, 3]) service.send(peer, PLAIN, undefined, Uint8Array.of(byte));
    stub.listener.receive(1, Buffer.concat(other.stub.packets[0]));
    expect([stub.packets.length, seen]).toEqual([1, ['in']]);
    stub.room = true;
    stub.listener.writable(1);
    expect(stub.packets.map((parts) => parts[1][0])).toEqual([1, 2, 3]);
  });

  test('packets that came before the handlers wait for the first drain', () => {
    const other = onStubTransport({ node: 1 });
    other.service.send(addressOf(0, SERVICE), PLAIN, 'early');
    const { service } = onStubTransport({ early: [Buffer.concat(other.stub.packets[0])] });
    const seen = [];
    service.on(PLAIN, (word) => seen.push(word));
    expect([service.hasMail(), service.drain(), seen]).toEqual([true, true, ['early']]);
  });
});
