// The service thread of node 0, where there are several nodes. It starts the local ones.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { connect, servicePacer } from '../cluster/membership.ts';
import { SERVICE } from '../net/address.ts';
import { encodeRefusal } from '../net/fields.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { failure } from './failure.ts';
import { LocalNodes } from './local-nodes.ts';
import type { News, Order, ServiceSetup, Start } from './service-link.ts';

/** How long a local node may take to exit by itself, which includes the last moments of its workers. */
const GRACE_MS = 4000;

const port = parentPort as MessagePort;
const { membership, code, local, parted } = workerData as ServiceSetup;
const joining = new AbortController();
let isConnected = false;
let isStopping = false;

function fail(cause: unknown): void {
  if (!isStopping) port.postMessage({ failed: new Uint8Array(encodeRefusal(cause)) } satisfies News);
}

const children = local && new LocalNodes(membership, local, fail);
const connecting = connect(membership, { code, signal: joining.signal, onListening: (at) => children?.invite(at) });
connecting.then(() => {
  isConnected = true;
  port.postMessage({ connected: true } satisfies News);
}, fail);

async function start({ settings, buffer, briefing }: Start): Promise<void> {
  // The layers load while the other nodes come up.
  const { realThread } = await import('./real-thread.ts');
  const { startMailLoop } = await import('./mail-loop.ts');
  const { transport } = await connecting;
  if (isStopping) return;
  const firstPacket = new TextEncoder().encode(JSON.stringify(briefing));
  for (let node = 1; node < membership.nodes; node++) transport.send(node, [firstPacket]);
  transport.flush();
  const service = realThread({ settings, index: SERVICE, memory: new NodeMemory(buffer), transport, fail });
  transport.paceBy(servicePacer(service, membership.localNodes));
  startMailLoop(service);
}

async function stop(inOrder: boolean): Promise<void> {
  isStopping = true;
  // Nodes that a launcher started would wait for this one in vain, so it still joins them, to tell them the end.
  if (children !== undefined) joining.abort();
  const closing = connecting.then(({ transport }) => transport.close());
  await Promise.allSettled([closing, children?.end(inOrder && isConnected ? GRACE_MS : 0)]);
  Atomics.store(parted, 0, 1);
  Atomics.notify(parted, 0);
  process.exit();
}

process.on('uncaughtException', (error) => fail(failure('The service thread of node 0 failed', error)));
port.on('message', (order: Order) => {
  if ('start' in order) start(order.start).catch(fail);
  else if (!isStopping) void stop(order.stop === 'in order');
});
