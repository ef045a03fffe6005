import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { DEFAULT_SIZES, MAX_PACKET_BYTES } from '../../src/net/transports/envelopes.ts';
import { Link } from '../../src/net/transports/link.ts';
import { Mesh } from '../../src/net/transports/mesh.ts';

const STEP_MS = 100;

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** One direction of a link that carries so many bytes a step, or none once it is cut. */
class SlowWire {
  unsent = 0;
  writes = 0;
  bytesPerStep = Number.POSITIVE_INFINITY;
  pieces = [];
  link = new Link(this, DEFAULT_SIZES);

  write(pieces) {
    this.writes++;
    this.pieces.push(...pieces);
    for (const piece of pieces) this.unsent += piece.length;
  }

  destroy() {
    this.bytesPerStep = 0;
  }

  carryTo(link) {
    for (let budget = this.bytesPerStep; budget > 0 && this.pieces.length > 0; ) {
      const bytes = this.pieces[0].slice(0, budget);
      if (bytes.length === this.pieces[0].length) this.pieces.shift();
      else this.pieces[0] = this.pieces[0].subarray(bytes.length);
      budget -= bytes.length;
      this.unsent -= bytes.length;
      link.copyIn(bytes);
      this.link.written();
    }
  }
}

function clusterOf(nodes) {
  const ranks = Array.from({ length: nodes }, (_, node) => node);
  const wires = ranks.map(() => ranks.map(() => new SlowWire()));
  const losses = ranks.map(() => []);
  const received = [];
  const meshes = ranks.map((node) => {
    const mesh = new Mesh(node, nodes, DEFAULT_SIZES);
    for (const peer of ranks) if (peer !== node) mesh.add(peer, wires[node][peer].link);
    const receive = (_from, packet) => received.push(packet.length);
    mesh.listen({ receive, writable() {}, lost: (_node, cause) => losses[node].push(cause.message) });
    return mesh;
  });
  return {
    meshes,
    losses,
    received,
    writes: () => wires.flat().reduce((sum, wire) => sum + wire.writes, 0),
    throttle(a, b, bytesPerStep) {
      wires[a][b].bytesPerStep = bytesPerStep;
      wires[b][a].bytesPerStep = bytesPerStep;
    },
    send(from, to, length) {
      meshes[from].send(to, [new Uint8Array(length)]);
      meshes[from].flush();
    },
    run(seconds) {
      for (let elapsed = 0; elapsed < seconds * 1000; elapsed += STEP_MS) {
        vi.advanceTimersByTime(STEP_MS);
        for (const from of ranks) for (const to of ranks) wires[from][to].carryTo(wires[to][from].link);
      }
    },
  };
}

test('an idle cluster sends two heartbeats a second for each node, also after all have talked', () => {
  const cluster = clusterOf(12);
  for (let from = 0; from < 12; from++) for (let to = 0; to < from; to++) cluster.send(from, to, 1);
  cluster.run(5);
  const before = cluster.writes();
  cluster.run(20);
  expect(cluster.writes() - before).toBe(20 * 2 * 11);
  expect(cluster.losses.flat()).toEqual([]);
});

test.each([
  [1, 0],
  [1, 2],
])('a packet from node %i that takes a minute to reach node %i raises no alarm', (from, to) => {
  const cluster = clusterOf(3);
  cluster.throttle(from, to, 10_000);
  cluster.send(from, to, 6_000_000);
  cluster.run(75);
  expect(cluster.received).toEqual([6_000_000]);
  expect(cluster.losses.flat()).toEqual([]);
});

test('every node hears of a silent one within 10 s, once', () => {
  const cluster = clusterOf(4);
  cluster.run(1);
  for (const peer of [0, 1, 3]) cluster.throttle(2, peer, 0);
  cluster.run(10);
  for (const node of [0, 1, 3]) expect(cluster.losses[node]).toEqual([expect.stringMatching(/^node 2 was lost/)]);
});

test('a cut between two nodes that both still reach node 0 is found once they need the link', () => {
  const cluster = clusterOf(3);
  cluster.run(1);
  cluster.throttle(1, 2, 0);
  cluster.run(20);
  expect(cluster.losses.flat()).toEqual([]);
  cluster.send(1, 2, 1);
  cluster.run(10);
  expect(cluster.losses[0]).toEqual([expect.stringMatching(/^node 2 was lost/)]);
});

test('closing delivers what was queued, and is no loss', async () => {
  const cluster = clusterOf(3);
  cluster.throttle(0, 1, 10_000);
  cluster.meshes[0].send(1, [new Uint8Array(2_000_000)]);
  const closing = cluster.meshes[0].close();
  cluster.run(40);
  await Promise.all([closing, cluster.meshes[1].ended, cluster.meshes[2].ended]);
  expect(cluster.received).toEqual([2_000_000]);
  expect(cluster.losses.flat()).toEqual([]);
});

test('closing does not wait for ever for a frozen peer', async () => {
  const cluster = clusterOf(3);
  cluster.run(1);
  cluster.throttle(1, 2, 0);
  const done = vi.fn();
  cluster.meshes[1].close().then(done);
  cluster.run(10);
  await vi.advanceTimersByTimeAsync(0);
  expect(done).toHaveBeenCalled();
});

test('a packet over the limit is an error, and leaves the link usable', () => {
  const cluster = clusterOf(2);
  expect(() => cluster.send(0, 1, MAX_PACKET_BYTES + 1)).toThrow(/over the limit/);
  cluster.send(0, 1, 3);
  cluster.run(1);
  expect(cluster.received).toEqual([3]);
});
