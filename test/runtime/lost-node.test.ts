// @module-tag long
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';
import { fixture, isRunning, start } from './support.ts';

const program = fixture('lost-node.js');

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function freePort() {
  const server = createServer();
  const port = await listening(server);
  await once(server.close(), 'close');
  return port;
}

/** Node 1 reaches node 0 through a relay, which can be made to drop everything while the sockets stay open. */
async function startByHand(args, context) {
  const port = await freePort();
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
    sockets.push(near, far);
  });
  const ports = [port, await listening(relay)];
  context.onTestFinished(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  const nodes = ports.map((at, rank) =>
    start(['--rank', `${rank}`, '--size', '2', '--coordinator', `127.0.0.1:${at}`, program, ...args], context),
  );
  return { nodes, cut: () => sockets.map((socket) => socket.unpipe()) };
}

test.concurrent.for(['killed', 'frozen'])('a %s node is named within 10 s, and a later root runs', async (how) => {
  const { pid, error, seconds, later } = (await runForJson(program, '3x1', [how]))[how];
  expect(error.message).toMatch(/^node 1 was lost/);
  expect(seconds).toBeLessThan(10);
  expect(later).toBe(42);
  expect(isRunning(pid)).toBe(false);
});

test.concurrent('nodes and a program that are stuck in long leaves are not taken for dead', async () => {
  expect(await runForJson(program, '2x1', ['busy'])).toEqual({ busy: ['timed-out', 'timed-out'] });
});

test.concurrent('a cut-off node is named, and under a launcher a later root is refused', async (context) => {
  const { nodes, cut } = await startByHand(['cut'], context);
  await nodes[0].printed('^cut it$');
  cut();
  const [first, second] = await Promise.all(nodes.map((node) => node.ended));
  const { error, seconds, later } = JSON.parse(first.stdout.split('\n')[1]).cut;
  expect(error.message).toMatch(/^node 1 was lost/);
  expect(seconds).toBeLessThan(10);
  expect(later).toMatch(/only its launcher can start the nodes again: node 1 was lost/);
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/node 1 stops: node 0 was lost/) });
});

test.concurrent('under a launcher, configure reaches the other nodes', async (context) => {
  const { nodes } = await startByHand(['workers'], context);
  const ends = await Promise.all(nodes.map((node) => node.ended));
  expect(ends).toMatchObject([
    { code: 0, stdout: '{"workers":3}\n', stderr: '' },
    { code: 0, stdout: '', stderr: '' },
  ]);
});

test.concurrent('under a launcher, a program that starts no task ends every node', async (context) => {
  const { nodes } = await startByHand([], context);
  expect(await Promise.all(nodes.map((node) => node.ended))).toMatchObject([{ code: 0 }, { code: 0 }]);
});

test.concurrent('under a launcher, node 0 says in one line that another never came', async (context) => {
  const place = ['--rank', '0', '--size', '2', '--coordinator', `127.0.0.1:${await freePort()}`];
  const { code, stderr } = await start([...place, '--join-timeout', '1', program, 'workers'], context).ended;
  expect(stderr).toMatch(/^untied: node 0 stops: .*node 1.*\n$/i);
  expect(code).toBe(1);
});
