// The service thread of node 0, where there are several nodes. It starts the local ones.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { systemClock } from '../base/clock.ts';
import { connect } from '../cluster/membership.ts';
import { canRegroup, leadRegrouping, type Place, placed, recall } from '../cluster/regroup.ts';
import { encodeRefusal } from '../net/fields.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { failure } from './failure.ts';
import { FOR_WORKERS } from './last-moments.ts';
import { LocalNodes } from './local-nodes.ts';
import type { NodeService } from './node-service.ts';
import type { News, Order, ServiceSetup, Start } from './service-link.ts';

/** How long a local node may take to exit by itself, which includes the last moments of its workers. */
const GRACE_MS = FOR_WORKERS + 1000;

const port = parentPort as MessagePort;
const { code, local, parted, ...setup } = workerData as ServiceSetup;
const joining = new AbortController();
let { membership } = setup;
let service: NodeService | undefined;
let isConnected = false;
let retiring: Promise<void> | undefined;
let isStopping = false;

function tell(news: News): void {
  port.postMessage(news);
}

function fail(cause: unknown): void {
  if (isStopping || retiring !== undefined) return;
  tell({ failed: new Uint8Array(encodeRefusal(cause)) });
  // The program may be busy, and the other nodes are not to compute in vain meanwhile.
  if (isConnected && local === undefined && canRegroup(membership)) void retire();
}

const children = local && new LocalNodes(membership, local, fail);
let connecting = connect(membership, { code, signal: joining.signal, onListening: (at) => children?.invite(at) });
connecting.then(() => {
  isConnected = true;
  tell({ connected: true });
}, fail);

async function start({ settings, buffer, briefing }: Start): Promise<void> {
  // The layers load while the other nodes come up.
  const { NodeService } = await import('./node-service.ts');
  const { transport } = await connecting;
  if (isStopping || retiring !== undefined) return;
  const firstPacket = new TextEncoder().encode(JSON.stringify(briefing));
  for (let node = 1; node < membership.nodes; node++) transport.send(node, [firstPacket]);
  transport.flush();
  const parts = { settings, memory: new NodeMemory(buffer), transport, fail };
  service = new NodeService(parts, transport, membership.localNodes);
}

function retire(): Promise<void> {
  retiring ??= connecting.then(({ lines }) => {
    if (lines !== undefined) recall(lines);
    service?.stop();
    service = undefined;
  });
  return retiring;
}

async function regroup(): Promise<number> {
  const { lines, transport } = await connecting;
  const join = (place: Place, signal: AbortSignal) => connect(placed(membership, place), { code, signal });
  const { place, connection } = await leadRegrouping(lines as NonNullable<typeof lines>, join, systemClock);
  if (connection === undefined) return place.nodes;
  void transport.close();
  membership = placed(membership, place);
  connecting = Promise.resolve(connection);
  retiring = undefined;
  return place.nodes;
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

function answer(step: Promise<unknown>): void {
  step.then(
    (result) => tell({ answer: result }),
    (error) => tell({ refusal: new Uint8Array(encodeRefusal(error)) }),
  );
}

process.on('uncaughtException', (error) => fail(failure('The service thread of node 0 failed', error)));
port.on('message', (order: Order) => {
  if (order === 'retire') answer(retire());
  else if (order === 'regroup') answer(regroup());
  else if ('start' in order) start(order.start).catch(fail);
  else if (!isStopping) void stop(order.stop === 'in order');
});
