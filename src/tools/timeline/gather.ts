// Reads all nodes' figures from the main thread. It blocks, since the process may be exiting.
import { type Future, PENDING } from '../../base/future.ts';
import { type ArrayReport, arrayReports } from '../../dsm/inspect.ts';
import { serviceOf } from '../../net/address.ts';
import type { WorkerFigures } from '../../runtime/messages.ts';
import { figuresOfAllWorkers, statsOfAllNodes } from '../../runtime/stats.ts';
import type { Stats } from '../../shared/counters.ts';
import type { Thread } from '../../thread/thread.ts';
import { logsOfNode, READ_CLOCK, READ_LOGS } from '../../trace/install.ts';
import type { Contents } from '../../trace/log.ts';

const PATIENCE_MS = 10_000;
const CLOCK_READINGS = 16;

export interface Figures {
  readonly stats: Stats;
  readonly workers: WorkerFigures[][];
  readonly arrays: ArrayReport[];
}

export interface NodeLogs {
  /** What to add to the node's times to get those of node 0. */
  readonly offset: number;
  readonly threads: Contents[];
}

export function gatherFigures(main: Thread): Figures {
  return {
    stats: blockOn(main, statsOfAllNodes(main)),
    workers: blockOn(main, figuresOfAllWorkers(main)),
    arrays: blockOn(main, arrayReports(main)),
  };
}

export function gatherLogs(main: Thread): NodeLogs[] {
  return Array.from({ length: main.settings.nodes }, (_, node) => {
    if (node === 0) return { offset: 0, threads: logsOfNode(main.memory) };
    const offset = clockOffset(main, node);
    return { offset, threads: blockOn(main, main.post.request(serviceOf(node), READ_LOGS, undefined)).answer };
  });
}

/** The other clock is taken to be read half-way through the quickest round trip. */
function clockOffset(main: Thread, node: number): number {
  let best = { trip: Number.POSITIVE_INFINITY, offset: 0 };
  for (let reading = 0; reading < CLOCK_READINGS; reading++) {
    const asked = main.clock.now();
    const { answer } = blockOn(main, main.post.request(serviceOf(node), READ_CLOCK, undefined));
    const trip = main.clock.now() - asked;
    if (trip < best.trip) best = { trip, offset: asked + trip / 2 - answer };
  }
  return best.offset;
}

function blockOn<T>({ post, memory, index, clock }: Thread, future: Future<T>): T {
  const doorbell = memory.doorbell(index);
  const deadline = clock.now() + PATIENCE_MS;
  for (post.drain(); future.state === PENDING; post.drain()) {
    if (clock.now() > deadline) throw new Error(`a node did not answer within ${PATIENCE_MS / 1000} s`);
    doorbell.prepare();
    if (post.hasMail()) doorbell.cancel();
    else doorbell.wait(100);
  }
  return future.take();
}
