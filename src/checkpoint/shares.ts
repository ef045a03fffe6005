// Which node, and which of its workers, writes or reads which elements.
import type { Op, Steps } from '../base/op.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import { allEnded, host, type Shared } from './host.ts';

/** In bytes. A file costs a sync, and a worker takes whole files. */
const USUAL_PART = 64 * 2 ** 20;
const SMALLEST_PART = 64 * 2 ** 10;
const MOST_USUAL_PARTS = 1024;
const MOST_RUNS_FOR_A_NODE = 8;

export interface Run {
  readonly node: number;
  readonly start: number;
  readonly end: number;
}

/** Cuts where the owner changes. Where it changes too often to follow, as in a cyclic layout, the nodes take turns. */
export function runsOf(array: Shared): Run[] {
  const { length } = array;
  if (length === 0) return [{ node: 0, start: 0, end: 0 }];
  const { nodes } = host.topology();
  const size = elementTypeOf(array).BYTES_PER_ELEMENT;
  const most = Math.ceil(Math.max(USUAL_PART / size, length / MOST_USUAL_PARTS));
  const least = Math.min(most, Math.ceil(Math.max(SMALLEST_PART / size, length / (MOST_RUNS_FOR_A_NODE * nodes))));
  const runs: Run[] = [];
  for (let start = 0; start < length; start = runs[runs.length - 1].end) {
    const owner = host.ownerAt(array, start);
    const isFollowed = owner.end - start >= least || owner.end >= length;
    const node = isFollowed || runs.length === 0 ? owner.node : (runs[runs.length - 1].node + 1) % nodes;
    const span = Math.min(length, isFollowed ? owner.end : start + least) - start;
    const step = Math.ceil(span / Math.ceil(span / most));
    for (let at = 0; at < span; at += step)
      runs.push({ node, start: start + at, end: start + Math.min(span, at + step) });
  }
  return runs;
}

/** Runs `start` once for each worker that has jobs, and gives a result for each job, in order. */
export function* shareOut<Job extends { readonly node: number }, T>(
  jobs: readonly Job[],
  start: (node: number, jobs: Job[]) => Op<T[]>,
): Steps<T[]> {
  const { nodes, workers } = host.topology();
  const dealt = new Array<number>(nodes).fill(0);
  const hands = new Map<number, number[]>();
  for (const [index, { node }] of jobs.entries()) {
    const hand = node * workers + (dealt[node]++ % workers);
    if (hands.get(hand)?.push(index) === undefined) hands.set(hand, [index]);
  }
  const lists = [...hands.values()];
  const jobsAt = (indexes: number[]): Job[] => indexes.map((index) => jobs[index]);
  const answers = yield* allEnded(lists.map((indexes) => start(jobs[indexes[0]].node, jobsAt(indexes))));
  const results = new Array<T>(jobs.length);
  for (const [hand, indexes] of lists.entries()) {
    for (const [at, index] of indexes.entries()) results[index] = answers[hand][at];
  }
  return results;
}
