import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, connect as openSocket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { askToJoin, greetingOf } from '../../src/cluster/greeting.ts';
import { connect, detectLaunch } from '../../src/cluster/membership.ts';
import { DEFAULT_SIZES } from '../../src/net/transports/envelopes.ts';
import { dial } from '../../src/net/transports/tcp/gate.ts';
import { freePort, LOOPBACK_WITH_TLS, SECRET } from './nodes.ts';

/** The nodes of one job, all in this process. */
async function jobOf(size, host = '127.0.0.1') {
  const port = await freePort();
  const join = (rank, { secret = SECRET, flags, ...options } = {}) => {
    const all = { rank, size, coordinator: `${host}:${port}`, listen: '127.0.0.1', ...flags };
    return connect(detectLaunch(all, { UNTIED_TOKEN: secret }), { welcome: 'hello', ...options });
  };
  const open = async (options) => {
    let joining;
    await new Promise((onListening) => {
      joining = join(0, { onListening, ...options });
    });
    return { joining };
  };
  const visit = () =>
    openSocket(port, '127.0.0.1')
      .on('error', () => {})
      .resume();
  return { port, join, open, visit };
}

/** Has every node greet every other, and closes them. */
async function expectWorking(joining) {
  const connections = await Promise.all(joining);
  const greetings = connections.map(({ transport }) => {
    const heard = [];
    return new Promise((resolve, reject) => {
      const receive = (from, packet) => heard.push(from === packet[0]) === transport.nodes - 1 && resolve(heard);
      transport.listen({ receive, writable() {}, lost: (_node, cause) => reject(cause) });
      for (let to = 0; to < transport.nodes; to++) {
        if (to !== transport.node) transport.send(to, [Uint8Array.of(transport.node)]);
      }
      transport.flush();
    });
  });
  expect((await Promise.all(greetings)).flat()).not.toContain(false);
  expect(connections.map(({ welcome }) => welcome)).toEqual(connections.map(() => 'hello'));
  await Promise.all(connections.map(({ transport }) => transport.close()));
}

const messageOf = (joining) =>
  joining.then(
    () => 'it joined',
    (error) => error.message,
  );
const closed = (socket) => new Promise((resolve) => socket.on('close', resolve));

describe.concurrent.each([
  ['TCP', '127.0.0.1'],
  ['TLS', LOOPBACK_WITH_TLS],
])('over %s', (_name, host) => {
  test('nodes may start in any order', async () => {
    const { join } = await jobOf(5, host);
    const early = [join(3), join(1)];
    await sleep(100);
    await expectWorking([...early, join(0), sleep(50).then(() => join(4)), join(2)]);
  });

  test('a wrong secret, garbage and a huge length are dropped, and the job goes on', async () => {
    const { join, open, visit } = await jobOf(2, host);
    const { joining } = await open();
    const wrong = await messageOf(join(1, { secret: 'another secret, just as long' }));
    expect(wrong).toMatch(/different secrets. Set UNTIED_TOKEN/);
    expect(wrong).not.toContain('another secret');
    const intrusions = [
      Buffer.from('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'),
      Buffer.from([0xff, 0xff, 0xff, 0x0f, 0xff, 0xff]),
      Buffer.alloc(100_000),
      Buffer.alloc(100_000, 0xa7),
    ];
    for (const bytes of intrusions) {
      const socket = visit();
      socket.write(bytes);
      await closed(socket);
    }
    await expectWorking([joining, join(1)]);
  });

  test('a stalled handshake is dropped, and holds nobody up', async () => {
    const { join, open, visit } = await jobOf(2, host);
    const { joining } = await open();
    await closed(visit());
    const crowd = Array.from({ length: 300 }, () => closed(visit()));
    await Promise.race(crowd);
    await expectWorking([joining, join(1)]);
    await Promise.all(crowd);
    await expect(once(visit(), 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test('the secret is never on the wire, and TLS hides the rest', async () => {
    const { port, join } = await jobOf(2, host);
    const recorded = [];
    const relay = createServer((near) => {
      const far = openSocket(port, '127.0.0.1');
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        from
          .on('data', (bytes) => recorded.push(bytes))
          .on('error', () => to.destroy())
          .pipe(to);
      }
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    await expectWorking([join(0), join(1, { flags: { coordinator: `${host}:${relay.address().port}` } })]);
    relay.close();
    const wire = Buffer.concat(recorded);
    for (const encoding of ['utf8', 'hex', 'base64']) {
      expect(wire.includes(Buffer.from(SECRET).toString(encoding))).toBe(false);
    }
    expect(wire.includes('hello')).toBe(host !== LOOPBACK_WITH_TLS);
  });
});

describe.concurrent('joining', () => {
  test('without a secret works on loopback, unless node 0 has one', async () => {
    const guarded = await jobOf(2);
    const { joining } = await guarded.open();
    expect(await messageOf(guarded.join(1, { secret: '' }))).toMatch(/different secrets/);
    await expectWorking([joining, guarded.join(1)]);
    const { join } = await jobOf(2);
    await expectWorking([join(0, { secret: '' }), join(1, { secret: '' })]);
  });

  test('does not trust a node 0 that cannot prove the secret', async () => {
    const { port, join } = await jobOf(2);
    const envelope = () => Buffer.concat([Buffer.from([32, 0, 0, 0]), randomBytes(32)]);
    const impostor = createServer((socket) => socket.on('data', () => socket.write(envelope())).write(envelope()));
    await once(impostor.listen(port, '127.0.0.1'), 'listening');
    expect(await messageOf(join(1))).toMatch(/different secrets/);
    expect(await messageOf(join(0))).toMatch(/node 0 cannot listen on 127.0.0.1:\d+ \(EADDRINUSE\). Choose another/);
    impostor.close();
  });

  test('names the nodes that are missing at the time limit, on every node', async () => {
    const { join } = await jobOf(4);
    const messages = await Promise.all([join(2), join(0, { flags: { joinTimeout: 3 } })].map(messageOf));
    for (const message of messages) expect(message).toMatch(/^node 1, node 3 did not join node 0 at .* within 3 s/);
    expect(await messageOf(join(1, { flags: { joinTimeout: 0.3 } }))).toMatch(/^node 0 did not answer at 127/);
  });

  test('goes on without a process whose rank is taken or whose size differs', async () => {
    const { join, open } = await jobOf(3);
    const { joining } = await open();
    expect(await messageOf(join(1, { flags: { size: 2 } }))).toMatch(/size 2, and node 0 with size 3/);
    const twins = [join(1), join(1)];
    expect(await Promise.race(twins.map(messageOf))).toMatch(/another process has rank 1/);
    await expectWorking([joining, Promise.any(twins), join(2)]);
  });

  test('lets a node that dropped out come again', async () => {
    const { join, open } = await jobOf(3);
    const { joining } = await open();
    expect(await messageOf(join(1, { signal: AbortSignal.timeout(300) }))).toMatch(/timeout/);
    await expectWorking([joining, join(1), join(2)]);
  });

  test('refuses differing code on both sides, naming the file', async () => {
    const { join } = await jobOf(2);
    const codes = [
      { 'app.ts': 'a', 'lib/tasks.ts': 'b' },
      { 'app.ts': 'a', 'lib/tasks.ts': 'c' },
    ];
    const messages = await Promise.all(codes.map((code, rank) => messageOf(join(rank, { code }))));
    for (const message of messages) expect(message).toMatch(/node 1 was refused: its lib\/tasks.ts differs/);
  });

  test('refuses another version of the protocol', async () => {
    const { port, open } = await jobOf(2);
    const verdict = messageOf((await open()).joining);
    const guard = { secret: SECRET, sizes: DEFAULT_SIZES };
    const { link } = await dial('127.0.0.1', port, guard, new AbortController().signal);
    const greeting = { ...greetingOf({ node: 1, nodes: 2 }), version: '0.0.1 with protocol 0' };
    for (const message of [await messageOf(askToJoin(link, greeting)), await verdict]) {
      expect(message).toMatch(/node 1 was refused: it has untied 0.0.1 with protocol 0.*package.json/);
    }
  });

  test('stops with the reason of its signal', async () => {
    const { open } = await jobOf(2);
    const controller = new AbortController();
    const { joining } = await open({ signal: controller.signal });
    controller.abort(new Error('a child died'));
    expect(await messageOf(joining)).toBe('a child died');
  });
});
