import { randomDoubles } from './nas-random.ts';

/** The edges of vertex `v` go to `targets[starts[v]]` and on, up to `starts[v + 1]`. */
export interface Graph {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
}

export function randomGraph(vertices: number, degree: number): Graph {
  return {
    starts: Int32Array.from({ length: vertices + 1 }, (_, vertex) => vertex * degree),
    targets: Int32Array.from(randomDoubles(vertices * degree), (fraction) => fraction * vertices),
  };
}

export function serialLevels({ starts, targets }: Graph): Int32Array {
  const levels = new Int32Array(starts.length - 1);
  const queue = new Int32Array(levels.length);
  levels[0] = 1;
  for (let first = 0, end = 1; first < end; first++) {
    const vertex = queue[first];
    for (let edge = starts[vertex]; edge < starts[vertex + 1]; edge++) {
      if (levels[targets[edge]] !== 0) continue;
      levels[targets[edge]] = levels[vertex] + 1;
      queue[end++] = targets[edge];
    }
  }
  return levels;
}
