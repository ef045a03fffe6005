import { describe, expect, test } from 'vitest';
import { FLOOD_PACKETS } from './fixtures/conformance.js';
import { makeHosts, SUBNETS } from './namespaces.ts';
import { eventOfEach, startByHand } from './nodes.ts';

describe.concurrent.each(SUBNETS)('%s between network namespaces', (_name, subnet) => {
  const flags = { coordinator: `${subnet}.1:7400` };

  test('gets a flood through small kernel buffers', async (context) => {
    const nodes = startByHand(context, makeHosts(context, 3, subnet).prefixes, 'conform', { flags, tiny: true });
    const complete = { flooded: [FLOOD_PACKETS, FLOOD_PACKETS], lost: [] };
    expect(await eventOfEach(nodes, 'report')).toMatchObject([complete, complete, complete]);
  });
});

test('nodes meet at a name that means loopback on the machine of node 0, which node 1 shares', async (context) => {
  const { prefixes, name } = makeHosts(context, 2, '192.0.2');
  name(0, 'first', '127.0.1.1');
  name(1, 'first', '192.0.2.1');
  const places = [prefixes[0], prefixes[0], prefixes[1]];
  const nodes = startByHand(context, places, 'greet', { flags: { coordinator: 'first:7400' } });
  for (const { welcome } of await eventOfEach(nodes, 'welcome')) expect(welcome).toEqual({ from: 0 });
});
