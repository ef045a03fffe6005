// The machine that the counts are taken on. All times are virtual milliseconds.
import type { Timing } from '../../properties/simulation/timing.ts';
import { poll, TRIPPED } from '../../src/coroutine/unwinding.ts';
import { addressOf } from '../../src/net/address.ts';
import { currentThread } from '../../src/thread/thread.ts';

const STEP = 0.002;
const LATENCY = 0.025;
const PER_BATCH = 0.002;
/** 10 Gbit/s. */
const PER_BYTE = 8 / 10e6;
/** No other thread runs during a step, so a computation is cut into steps of about this length. */
const QUANTUM = 0.1;

/** The programs call this where the part that is counted begins and ends. */
export const meter = { mark(): void {} };

const spent = new Map<number, number>();

/** Charges the running task's worker for computing. Await it: the task stops there once it has used up a step. */
export function spend(milliseconds: number): void {
  const { address } = currentThread().post;
  spent.set(address, (spent.get(address) ?? 0) + milliseconds);
  if (spent.get(address) >= QUANTUM) poll.fill(TRIPPED);
}

/** Each node has one port, on which batches queue to leave, and again to enter. The switch has no limit. */
export class Machine implements Timing {
  readonly windowBytes = 2 ** 22;
  /** Sent and received, for each node. */
  readonly bytes: number[];
  private readonly sendingUntil: number[];
  private readonly receivingUntil: number[];

  constructor(nodes: number) {
    this.bytes = new Array(nodes).fill(0);
    this.sendingUntil = new Array(nodes).fill(0);
    this.receivingUntil = new Array(nodes).fill(0);
  }

  step(node: number, thread: number): number {
    const computing = spent.get(addressOf(node, thread)) ?? 0;
    spent.delete(addressOf(node, thread));
    return STEP + computing;
  }

  link(from: number, to: number, bytes: number, now: number): number {
    const duration = PER_BATCH + bytes * PER_BYTE;
    this.bytes[from] += bytes;
    this.bytes[to] += bytes;
    this.sendingUntil[from] = Math.max(now, this.sendingUntil[from]) + duration;
    const arrival = this.sendingUntil[from] + LATENCY;
    // A batch that queued long at its sender must not hold up the receiver's port until then.
    this.receivingUntil[to] = Math.max(now + LATENCY, this.receivingUntil[to]) + duration;
    return Math.max(arrival, this.receivingUntil[to]) - now;
  }
}
