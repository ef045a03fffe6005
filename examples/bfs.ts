// Breadth-first search of a random graph. A range of the frontier claims all its neighbours in one batched call.
// Work O(edges), span O(depth sqrt n). With one atomic at a time, each claim on another node would be a round trip.
import { alloc, parallelReduce, type SharedArray, share, task } from 'untied';
import { type Graph, randomGraph, serialLevels } from './kernels/graph.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

type Integers = SharedArray<Int32Array>;
export type SharedGraph = Record<keyof Graph, Integers>;

/** Vertices in one call of the body: enough that a round trip is little beside them. */
const GRAIN = 2048;

export async function shareGraph({ starts, targets }: Graph): Promise<SharedGraph> {
  return { starts: await share(starts), targets: await share(targets) };
}

function neighboursOf(vertices: Int32Array, starts: Int32Array, targets: Int32Array): Int32Array {
  let count = 0;
  for (const vertex of vertices) count += starts[vertex + 1] - starts[vertex];
  const neighbours = new Int32Array(count);
  count = 0;
  for (const vertex of vertices) {
    for (let edge = starts[vertex]; edge < starts[vertex + 1]; edge++) neighbours[count++] = targets[edge];
  }
  return neighbours;
}

function claimed(neighbours: Int32Array, levelsBefore: Int32Array): Int32Array {
  let count = 0;
  for (let at = 0; at < neighbours.length; at++) if (levelsBefore[at] === 0) neighbours[count++] = neighbours[at];
  return neighbours.slice(0, count);
}

function joined(left: Int32Array, right: Int32Array): Int32Array {
  const both = new Int32Array(left.length + right.length);
  both.set(left);
  both.set(right, left.length);
  return both;
}

/** Gives each vertex's level: 1 for vertex 0, and 0 for one that is not reached. */
export const bfs = task(async ({ starts, targets }: SharedGraph) => {
  const levels = await alloc(Int32Array, starts.length - 1);
  const queue = await alloc(Int32Array, levels.length);
  await levels.set(0, 1);
  for (let level = 2, first = 0, end = 1; first < end; level++) {
    const depth = level;
    const next = await parallelReduce(
      first,
      end,
      new Int32Array(0) as Int32Array,
      async (lo, hi) => {
        const neighbours = neighboursOf(await queue.read(lo, hi), await starts.read(), await targets.read());
        const before = await levels.compareExchangeAll(neighbours, 0, depth);
        return claimed(neighbours, before);
      },
      (left, right) => joined(left, right),
      { grain: GRAIN },
    );
    const tail = await queue.write(end, end + next.length);
    tail.set(next);
    queue.close(tail);
    [first, end] = [end, end + next.length];
  }
  await queue.free();
  return levels;
});

if (isProgram(import.meta.url)) {
  const { n, degree } = readFlags({ n: 200_000, degree: 8 });
  const graph = randomGraph(n, degree);
  verifyAll('levels', await (await bfs(await shareGraph(graph))).toArray(), serialLevels(graph));
}
