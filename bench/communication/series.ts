import { Future } from '../../dist/base/future.js';
import type { Steps } from '../../dist/base/op.js';
import type { Figure, Measure, Sender } from './rows.ts';

export const SIZES = [8, 1024, 64 * 1024, 1024 * 1024];
/** What is sent lies in shared memory, as pages do. */
export const SOURCE = new Uint8Array(new SharedArrayBuffer(Math.max(...SIZES))).fill(1);

/** Before the first figure, for the compiler to optimise the whole path. */
const FIRST_WARM_UP_MS = 300;
const WARM_UP_MS = 80;
const WARM_UP_BURST = 10;
const MEASURE_MS = 160;
const BURST_BYTES = 16 * 2 ** 20;
const LONGEST_BURST = 1000;

/** The two things that are timed. Both keep their order, so an answer shows that all before it has arrived. */
export interface Channel {
  /** Asks the other node for this many bytes. */
  fetch(bytes: number): Future<unknown>;
  /** Sends it this many. */
  push(bytes: number): void;
}

export function* measureChannel(channel: Channel, sender: Sender, batching: boolean): Steps<Figure[]> {
  const figures: Figure[] = [];
  const add = (bytes: number, measure: Measure, value: number) =>
    figures.push({ sender, batching, bytes, measure, value });
  const [smallest] = SIZES;
  // What the service thread sends while it handles an answer is always batched.
  const leavesHandler = !batching && sender !== 'worker';
  for (const end = performance.now() + FIRST_WARM_UP_MS; performance.now() < end; ) {
    for (let sent = 0; sent < WARM_UP_BURST; sent++) channel.push(smallest);
    yield* channel.fetch(smallest);
  }
  for (const bytes of SIZES) {
    const burst = Math.min(LONGEST_BURST, BURST_BYTES / bytes);
    const burstMs = yield* median(function* () {
      if (leavesHandler) yield* nextTurn();
      const start = performance.now();
      for (let sent = 0; sent < burst; sent++) channel.push(bytes);
      yield* channel.fetch(smallest);
      return performance.now() - start;
    });
    const rate = (burst * 1000) / burstMs;
    add(bytes, 'rate', rate);
    add(bytes, 'bandwidth', (rate * bytes) / 2 ** 20);
    if (!batching) continue;
    const tripMs = yield* median(function* () {
      const start = performance.now();
      yield* channel.fetch(bytes);
      return performance.now() - start;
    });
    add(bytes, 'round trip', tripMs * 1000);
  }
  const issueMs = yield* median(function* () {
    if (leavesHandler) yield* nextTurn();
    const start = performance.now();
    const answers = Array.from({ length: LONGEST_BURST }, () => channel.fetch(smallest));
    const elapsed = performance.now() - start;
    for (const answer of answers) yield* answer;
    return elapsed;
  });
  add(smallest, 'overhead', (issueMs * 1000) / LONGEST_BURST);
  return figures;
}

function nextTurn(): Future<void> {
  const turn = new Future<void>();
  setImmediate(() => turn.resolve());
  return turn;
}

function* median(sample: () => Steps<number>): Steps<number> {
  for (const end = performance.now() + WARM_UP_MS; performance.now() < end; ) yield* sample();
  const samples: number[] = [];
  for (const end = performance.now() + MEASURE_MS; samples.length < 3 || performance.now() < end; ) {
    samples.push(yield* sample());
  }
  return samples.sort((a, b) => a - b)[samples.length >> 1];
}
