// The regrouping protocol in virtual time, over a model of the links and of joining, with nodes dying at any moment.
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { randomBelow, seededRandom } from '../../src/base/random.ts';
import { followOrders, leadRegrouping, recall } from '../../src/cluster/regroup.ts';

async function simulate(seed) {
  const random = seededRandom(seed);
  const below = (bound) => randomBelow(random, bound);
  const count = 2 + below(6);
  const events = [];
  let now = 0;
  const after = (delay, action) => void events.push({ at: now + delay, action });
  const nodes = Array.from({ length: count }, () => ({
    isDead: false,
    hasWorkers: true,
    heardUntil: 0,
    follower() {},
  }));
  const known = new Set();
  const meetings = new Map();

  /** Those who ask for one size meet when all are there. Node 0 is the last to hear. */
  const joinAs = (node) => (place, signal) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      expect(node === 0 || !nodes[node].hasWorkers).toBe(true);
      const members = meetings.get(place.nodes) ?? new Map();
      meetings.set(place.nodes, members);
      expect(members.has(place.node)).toBe(false);
      const connection = { members, isAborted: false, transport: { abort: async () => (connection.isAborted = true) } };
      members.set(place.node, { node, signal, reject, finish: () => resolve(connection) });
      signal.addEventListener('abort', () => reject(signal.reason));
      if (members.size < place.nodes) return;
      after(below(20), () => {
        const isWhole = [...members.values()].every((member) => !nodes[member.node].isDead && !member.signal.aborted);
        for (const member of members.values()) {
          if (isWhole) after(member.node === 0 ? 20 : below(20), member.finish);
          else if (below(2) === 0) member.reject(new Error('a link broke'));
        }
      });
    });

  const linesOf = (node) => ({
    get survivors() {
      return [...nodes.keys()].filter((other) => other !== node && !known.has(other));
    },
    retire() {},
    follow: (follower) => Object.assign(nodes[node], { follower }),
    tell(to, order) {
      nodes[to].heardUntil = Math.max(nodes[to].heardUntil + 0.01, now + below(30));
      after(nodes[to].heardUntil - now, () => nodes[to].isDead || nodes[to].follower({ order }));
    },
  });

  const outcomes = new Map();
  for (let node = 1; node < count; node++) {
    const endWorkers = () =>
      new Promise((resolve) => after(below(40), resolve)).then(() => Object.assign(nodes[node], { hasWorkers: false }));
    followOrders(linesOf(node), joinAs(node), endWorkers).then((outcome) => outcomes.set(node, outcome));
    if (below(3) > 0) continue;
    const death = below(200);
    after(death, () => (nodes[node].isDead = true));
    after(death + (below(4) === 0 ? 8000 : below(10)), () => {
      known.add(node);
      nodes[0].follower({ lost: node, cause: new Error('lost') });
    });
  }
  recall(linesOf(0));
  const leading = leadRegrouping(linesOf(0), joinAs(0), { after });
  leading.then((outcome) => outcomes.set(0, outcome));
  for (await setImmediate(); events.length > 0; await setImmediate()) {
    const { at, action } = events.sort((a, b) => a.at - b.at).shift();
    now = at;
    action();
  }
  return { nodes, outcomes, attempts: meetings.size };
}

test('whoever dies when, all who are left end up in one cluster, with none of their old workers', async () => {
  let repeated = 0;
  for (let seed = 1; seed <= 1500; seed++) {
    const { nodes, outcomes, attempts } = await simulate(seed);
    const { place, connection } = outcomes.get(0);
    for (const [node, { isDead }] of nodes.entries()) {
      if (isDead || place.nodes + node === 1) continue;
      const outcome = outcomes.get(node);
      expect(outcome?.connection.members, `seed ${seed}`).toBe(connection.members);
      expect(outcome.connection.isAborted).toBe(false);
      expect(connection.members.get(outcome.place.node).node).toBe(node);
    }
    if (attempts > 1) repeated++;
  }
  expect(repeated).toBeGreaterThan(100);
});
