import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { HEADROOM, Reader } from '../../src/net/direct/wires.ts';
import { DEFAULT_SIZES, Envelope, HEADER_BYTES, writeHeader } from '../../src/net/transports/envelopes.ts';
import { DirectSockets } from '../../src/net/transports/tcp/direct-sockets.ts';
import { linkReadingInPlace } from '../../src/net/transports/tcp/socket-link.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';

const PEER = 1;
const cleanUps = [];
afterEach(() => {
  for (const cleanUp of cleanUps.splice(0)) cleanUp();
});

/** The wires of node 0, and the bare sockets at their other ends. */
async function openWires() {
  const server = createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const sockets = new DirectSockets();
  const ends = [];
  for (const reader of Object.values(Reader)) {
    const { port } = server.address();
    const peer = linkReadingInPlace((onread) => connect({ host: '127.0.0.1', port, onread }), DEFAULT_SIZES);
    const [[end]] = await Promise.all([once(server, 'connection'), once(peer.socket, 'connect')]);
    ends[reader] = end.on('error', () => {});
    sockets.add(PEER, reader, peer);
  }
  const packets = [];
  const receive = (_from, packet) => packets.push(Buffer.from(packet));
  const wires = sockets.openWires(NodeMemory.create(1), { receive, afterReading() {}, read() {} });
  cleanUps.push(sockets.stop, () => server.close(), ...ends.map((end) => () => end.destroy()));
  return { wires, end: ends[Reader.worker], packets, read: () => wires.read(PEER, receive) };
}

function enveloped(packet) {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES), packet]);
  writeHeader(bytes, 0, Envelope.packet, packet.length);
  return bytes;
}

const patterned = (length) => Buffer.from(Uint8Array.from({ length }, (_, at) => at % 251));

async function until(isDone) {
  while (!isDone()) await setTimeout(1);
}

test.each([2, HEADER_BYTES, 500])(
  'a socket that is lent with %i bytes of a packet read is not taken back',
  async (cut) => {
    const { wires, end, packets, read } = await openWires();
    const [first, second, third] = [8, 1000, 300].map(patterned);
    const stream = Buffer.concat([first, second, third].map(enveloped));
    const middle = HEADER_BYTES + first.length + cut;
    const last = stream.length - HEADER_BYTES - third.length;
    expect(wires.stopListening(PEER)).toBe(true);
    end.write(stream.subarray(0, middle));
    await until(() => read() && packets.length === 1);
    expect(wires.listen(PEER)).toBe(false);
    end.write(stream.subarray(middle, last));
    await until(() => read() && packets.length === 2);
    expect(wires.listen(PEER)).toBe(true);
    end.write(stream.subarray(last));
    await until(() => packets.length === 3);
    expect(packets).toEqual([first, second, third]);
  },
);

test('a socket is not lent in the middle of a packet', async () => {
  const { wires, end, packets } = await openWires();
  const stream = Buffer.concat([8, 1000].map(patterned).map(enveloped));
  end.write(stream.subarray(0, 100));
  await until(() => packets.length === 1);
  expect(wires.stopListening(PEER)).toBe(false);
  end.write(stream.subarray(100));
  await until(() => packets.length === 2);
  expect(wires.stopListening(PEER)).toBe(true);
});

test('what a full socket does not take is sent later, whole and in order', async () => {
  const { wires, end } = await openWires();
  const packet = patterned(2 ** 19);
  let sent = 0;
  for (let hasLeft = true; hasLeft; sent++) {
    wires.output.set(packet, HEADROOM);
    hasLeft = wires.send(PEER, Reader.worker, packet.length);
  }
  expect(wires.isFree(PEER)).toBe(false);
  const expected = Buffer.concat(Array(sent).fill(enveloped(packet)));
  const chunks = [];
  end.on('data', (chunk) => chunks.push(chunk)).resume();
  await until(() => wires.attend() && chunks.reduce((sum, { length }) => sum + length, 0) >= expected.length);
  expect(Buffer.concat(chunks).equals(expected)).toBe(true);
  expect(wires.isFree(PEER)).toBe(true);
});
