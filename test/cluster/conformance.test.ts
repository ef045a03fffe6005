// @module-tag long
import { describe, expect, test } from 'vitest';
import { memoryNetwork } from '../../src/net/memory-network.ts';
import { conform, FLOOD_PACKETS, ORDERED_PACKETS, SIZES, TINY_BUFFERS } from './fixtures/conformance.js';
import { eventOfEach, LOOPBACK_WITH_TLS, MPI_FAMILIES, startOnLoopback, startWithMpi } from './nodes.ts';

const NODES = 3;

async function overSockets(context, host, tiny) {
  const nodes = await startOnLoopback(context, NODES, 'conform', { host, tiny });
  for (const { exit } of nodes) expect(await exit).toMatchObject({ code: 0 });
  return eventOfEach(nodes, 'report');
}

async function overMpi(context, family, tiny) {
  const job = startWithMpi(context, family, NODES, 'conform', { tiny });
  expect(await job.exit).toMatchObject({ code: 0 });
  return job.events('report', NODES);
}

function inMemory(tiny) {
  const network = memoryNetwork(NODES, tiny ? { windowBytes: TINY_BUFFERS.unsent } : {});
  return Promise.all(network.map((transport) => conform(transport, tiny)));
}

describe.each([
  ['memory', (_context, tiny) => inMemory(tiny)],
  ['TCP', (context, tiny) => overSockets(context, '127.0.0.1', tiny)],
  ['TLS', (context, tiny) => overSockets(context, LOOPBACK_WITH_TLS, tiny)],
  ...MPI_FAMILIES.map((family) => [family, (context, tiny) => overMpi(context, family, tiny)]),
])('the transport over %s', (_name, run) => {
  const ordered = [ORDERED_PACKETS, ORDERED_PACKETS];

  test('keeps order, and carries 1 byte to 256 MiB', async (context) => {
    const reports = await run(context, false);
    expect(reports).toMatchObject(new Array(NODES).fill({ ordered, lost: [] }));
    expect(reports[1].sizes).toEqual(SIZES);
  });

  test('gets a flood through tiny buffers in both directions', async (context) => {
    const reports = await run(context, true);
    expect(reports).toMatchObject(
      new Array(NODES).fill({ ordered, flooded: [FLOOD_PACKETS, FLOOD_PACKETS], lost: [] }),
    );
    for (const { timesFull } of reports) expect(timesFull).toBeGreaterThan(10);
  });
});
