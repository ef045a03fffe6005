import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addressOf, FIRST_WORKER, SERVICE } from '../../src/net/address.ts';
import { createPost } from '../../src/net/create-post.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';

const KINDS = [
  { id: 7, name: 'plain' },
  { id: 200, name: 'fenced', fenced: true },
];
/** So small that an allocation by a garbled length would fail, with an error of another kind. */
const HEAP_BYTES = 2 ** 16;

const message = fc.record({
  kind: fc.constantFrom(...KINDS),
  thread: fc.constantFrom(SERVICE, FIRST_WORKER),
  fields: fc.anything({ withBigInt: true, withMap: true, withSet: true, maxDepth: 3, key: fc.stringMatching(/^\w$/) }),
  payload: fc.uint8Array({ maxLength: 40 }),
});

function nodeOfTwo(node) {
  const seen = { packets: [], messages: [], failures: [] };
  const transport = {
    node,
    nodes: 2,
    listen: (listener) => Object.assign(transport, { listener }),
    send: (_to, parts) => seen.packets.push(Buffer.concat(parts)) > 0,
    flush() {},
  };
  const memory = NodeMemory.create(1, HEAP_BYTES);
  const options = { settings: transport, memory, fail: (error) => seen.failures.push(error) };
  const posts = [
    createPost({ ...options, index: SERVICE, transport }),
    createPost({ ...options, index: FIRST_WORKER }),
  ];
  for (const post of posts) {
    for (const kind of KINDS) {
      const thread = post.address - addressOf(node, 0);
      post.on(kind, (fields, _from, payload) =>
        seen.messages.push({ kind, thread, fields, payload: new Uint8Array(payload) }),
      );
    }
  }
  const receive = (packet) => {
    transport.listener.receive(1 - node, packet);
    while (posts.some((post) => post.drain()));
    expect(memory.heap.liveBlocks()).toBe(0);
    return seen;
  };
  return { seen, post: posts[0], receive };
}

function packetOf({ kind, thread, fields, payload }) {
  const { post, seen } = nodeOfTwo(0);
  post.send(addressOf(1, thread), kind, fields, payload);
  return seen.packets[0];
}

const GARBLED = /^A message from node [01] is garbled: .+\. Check that/;
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 1000 });

test('a message arrives as it was sent, however its packet is aligned', () => {
  check(message, fc.nat(7), (sent, shift) => {
    const packet = Buffer.concat([Buffer.alloc(shift), packetOf(sent)]).subarray(shift);
    expect(nodeOfTwo(1).receive(packet)).toEqual({ packets: [], messages: [sent], failures: [] });
  });
});

test('a packet that is too short or too long is refused', () => {
  check(message, fc.nat(), fc.boolean(), (sent, cut, longer) => {
    const whole = packetOf(sent);
    const packet = longer ? Buffer.concat([whole, Buffer.alloc(1 + (cut % 9))]) : whole.subarray(0, cut % whole.length);
    const { messages, failures } = nodeOfTwo(1).receive(packet);
    expect([messages, failures.map((error) => error.message)]).toEqual([[], [expect.stringMatching(GARBLED)]]);
  });
});

test('a packet with changed bytes is still a message, or else gets a clear error', () => {
  const edits = fc.array(fc.tuple(fc.oneof(fc.nat(23), fc.nat()), fc.oneof(fc.nat(5), fc.nat(255))), {
    minLength: 1,
    maxLength: 3,
  });
  let refused = 0;
  check(message, edits, (sent, edits) => {
    const packet = packetOf(sent);
    for (const [at, byte] of edits) packet[at % packet.length] = byte;
    const { failures } = nodeOfTwo(1).receive(packet);
    for (const error of failures) expect(error.message).toMatch(GARBLED);
    refused += failures.length;
  });
  expect(refused).toBeGreaterThan(500);
});
