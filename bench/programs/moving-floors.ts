// The examples that move much data, on two processes by hand. Results stay where they end, and are gathered off the clock.
import { serialMerge } from '../../examples/cilksort.ts';
import { serialFft, twiddle } from '../../examples/fft.ts';
import { type Blocks, CELLS, SIDE, sparseMatrix, subtractProduct } from '../../examples/kernels/blocks.ts';
import { eliminate } from '../../examples/kernels/eliminate.ts';
import { type Graph, randomGraph } from '../../examples/kernels/graph.ts';
import { addProduct, TILE, TILE_CELLS, tileRange } from '../../examples/kernels/tiles.ts';
import { groupByDigit } from '../../examples/radix-sort.ts';
import { edgesOf } from '../../examples/sparse-lu.ts';
import type { Trial } from '../harness/serve.ts';
import * as inputs from './inputs.ts';
import type { SocketPair } from './socket-pair.ts';

const { checksum, FFT_SIDE, TILES } = inputs;

type Numbers = Float64Array | Uint32Array | Int32Array;

export function checksumOfHalves(pair: SocketPair, values: Numbers): number {
  pair.pass(1, values.subarray(...pair.half(0, values.length, 1)));
  return checksum(values);
}

/** Each sorts a half, and gives the other what belongs on its side of the median. */
function sort(pair: SocketPair, keys: Float64Array): Float64Array {
  const half = keys.length / 2;
  const own = keys.subarray(...pair.half(0, keys.length)).sort();
  let [kept, most] = [0, half];
  while (kept < most) {
    const middle = (kept + most) >> 1;
    const probe = own[pair.rank === 0 ? middle : half - middle - 1];
    const [lower, upper] = pair.rank === 0 ? [probe, pair.swap(probe)] : [pair.swap(probe), probe];
    if (lower < upper) kept = middle + 1;
    else most = middle;
  }
  const [stays, leaves] =
    pair.rank === 0
      ? [own.subarray(0, kept), own.subarray(kept)]
      : [own.subarray(half - kept), own.subarray(0, half - kept)];
  const [comes, sorted] = [new Float64Array(leaves.length), new Float64Array(keys.length)];
  pair.exchange(leaves, comes);
  serialMerge(stays, comes, sorted.subarray(...pair.half(0, keys.length)));
  return sorted;
}

function radixSort(pair: SocketPair, keys: Uint32Array): Uint32Array {
  const [lo, hi] = pair.half(0, keys.length);
  const others = { grouped: new Uint32Array(hi - lo), starts: new Uint32Array(257) };
  for (let shift = 0; shift < 32; shift += 8) {
    const own = groupByDigit(keys.subarray(lo, hi), shift);
    const both = pair.rank === 0 ? [own, others] : [others, own];
    pair.exchange(own.starts, others.starts);
    // In order of their places. Of each process's groups, a first part goes to the lower half.
    const groups = [];
    const lowCounts = [0, 0];
    for (let digit = 0, at = 0; digit < 256; digit++) {
      for (const [rank, { grouped, starts }] of both.entries()) {
        const group = grouped.subarray(starts[digit], starts[digit + 1]);
        groups.push({ group, at });
        lowCounts[rank] += Math.max(0, Math.min(group.length, keys.length / 2 - at));
        at += group.length;
      }
    }
    if (pair.rank === 0) pair.exchange(own.grouped.subarray(lowCounts[0]), others.grouped.subarray(0, lowCounts[1]));
    else pair.exchange(own.grouped.subarray(0, lowCounts[1]), others.grouped.subarray(lowCounts[0]));
    for (const { group, at } of groups) {
      if (at < hi && at + group.length > lo) keys.set(group.subarray(Math.max(0, lo - at), hi - at), Math.max(lo, at));
    }
  }
  return keys;
}

function fft(pair: SocketPair, signal: Float64Array): Float64Array {
  const m = FFT_SIDE;
  const [lo, hi] = pair.half(0, m);
  const [otherLo, otherHi] = pair.half(0, m, 1 - pair.rank);
  const [leaves, comes] = [new Float64Array((m * m) / 2), new Float64Array((m * m) / 2)];
  let [from, to]: Float64Array[] = [signal, new Float64Array(signal.length)];
  for (let round = 1; round <= 3; round++) {
    for (let i = lo; i < hi; i++) leaves.set(from.subarray(2 * (i * m + otherLo), 2 * (i * m + otherHi)), (i - lo) * m);
    pair.exchange(leaves, comes);
    for (let i = 0; i < m; i++) {
      const part = i >= lo && i < hi ? from.subarray(2 * (i * m + lo)) : comes.subarray((i - otherLo) * m);
      for (let j = lo; j < hi; j++) {
        to[2 * (j * m + i)] = part[2 * (j - lo)];
        to[2 * (j * m + i) + 1] = part[2 * (j - lo) + 1];
      }
    }
    for (let j = lo; j < hi && round <= 2; j++) {
      const row = to.subarray(2 * m * j, 2 * m * (j + 1));
      serialFft(row);
      if (round === 1) twiddle(row, (-2 * Math.PI * j) / (m * m));
    }
    [from, to] = [to, from];
  }
  return from;
}

/** The two take the rows of tiles in turn. */
function lu(pair: SocketPair, a: Float64Array): Float64Array {
  const tile = (i: number, j: number) => a.subarray(...tileRange(TILES, i, j));
  for (let k = 0; k < TILES; k++) {
    const pivot = tile(k, k);
    for (let j = k; j < TILES && k % 2 === pair.rank; j++) {
      const edge = j === k ? pivot : tile(k, j);
      eliminate(edge, pivot, edge, TILE);
    }
    pair.pass(k % 2, a.subarray((k * TILES + k) * TILE_CELLS, (k + 1) * TILES * TILE_CELLS));
    for (let i = k + 1; i < TILES; i++) {
      if (i % 2 !== pair.rank) continue;
      const edge = tile(i, k);
      eliminate(edge, edge, pivot, TILE);
      for (let j = k + 1; j < TILES; j++) addProduct(tile(i, j), tile(i, k), tile(k, j), -1);
    }
  }
  return a;
}

/** The two take pairs of rows in turn, since the odd ones are nearly empty. Both know which blocks fill in. */
const ownerOfRow = (row: number): number => (row >> 1) % 2;

function sparseLu(pair: SocketPair, blocks: Blocks<Float64Array>): Blocks<Float64Array> {
  for (let k = 0; k < blocks.length; k++) {
    const pivot = blocks[k][k] as Float64Array;
    const { row, column } = edgesOf(blocks, k);
    for (const part of [pivot, ...row.map(({ part }) => part)]) {
      if (ownerOfRow(k) === pair.rank) eliminate(part, pivot, part, SIDE);
      pair.pass(ownerOfRow(k), part);
    }
    for (const left of column) {
      const isOwn = ownerOfRow(left.at) === pair.rank;
      if (isOwn) eliminate(left.part, left.part, pivot, SIDE);
      for (const right of row) {
        blocks[left.at][right.at] ??= new Float64Array(CELLS);
        if (isOwn) subtractProduct(blocks[left.at][right.at] as Float64Array, left.part, right.part);
      }
    }
  }
  return blocks;
}

/** Each process has half the vertices, and sends the other one list of neighbours for each level. */
function search(pair: SocketPair, { starts, targets }: Graph): Int32Array {
  const levels = new Int32Array(starts.length - 1);
  const queue = new Int32Array(levels.length);
  const [outgoing, incoming] = [new Int32Array(targets.length), new Int32Array(targets.length)];
  const [lo, hi] = pair.half(0, levels.length);
  let end = 0;
  const visit = (vertex: number, level: number): void => {
    if (levels[vertex] !== 0) return;
    levels[vertex] = level;
    queue[end++] = vertex;
  };
  if (pair.rank === 0) visit(0, 1);
  for (let level = 2, first = 0; pair.sum(end - first) > 0; level++) {
    let count = 0;
    for (const last = end; first < last; first++) {
      for (let edge = starts[queue[first]]; edge < starts[queue[first] + 1]; edge++) {
        if (targets[edge] >= lo && targets[edge] < hi) visit(targets[edge], level);
        else outgoing[count++] = targets[edge];
      }
    }
    const theirs = incoming.subarray(0, pair.swap(count));
    pair.exchange(outgoing.subarray(0, count), theirs);
    for (let at = 0; at < theirs.length; at++) visit(theirs[at], level);
  }
  return levels;
}

function onFresh<Input, Result>(
  make: () => Input,
  run: (input: Input) => Result,
  answer: (result: Result) => number,
): Trial<Result> {
  let input: Input;
  return {
    reset() {
      input = make();
    },
    run: () => run(input),
    answer,
  };
}

export function movingFloors(pair: SocketPair) {
  const ofHalves = (values: Numbers): number => checksumOfHalves(pair, values);
  return {
    cilksort: () => onFresh(inputs.randomKeys, (keys) => sort(pair, keys), ofHalves),
    radixSort: () => onFresh(inputs.randomIntegers, (keys) => radixSort(pair, keys), ofHalves),
    fft: () => onFresh(inputs.randomSignal, (signal) => fft(pair, signal), ofHalves),
    lu: () =>
      onFresh(
        inputs.dominantMatrix,
        (a) => lu(pair, a),
        (a) => {
          for (let i = 1; i < TILES; i += 2)
            pair.pass(1, a.subarray(i * TILES * TILE_CELLS, (i + 1) * TILES * TILE_CELLS));
          return checksum(a);
        },
      ),
    sparseLu: () =>
      onFresh(
        () => sparseMatrix(inputs.SPARSE_BLOCKS),
        (blocks) => sparseLu(pair, blocks),
        (blocks) => {
          for (const [i, row] of blocks.entries())
            for (const block of row) if (block && ownerOfRow(i) === 1) pair.pass(1, block);
          return checksum(blocks.flat().flatMap((block) => [...(block ?? [])]));
        },
      ),
    bfs() {
      const graph = randomGraph(...inputs.GRAPH);
      return { run: () => search(pair, graph), answer: ofHalves };
    },
  };
}
