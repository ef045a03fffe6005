// The workloads on `freeze`, `records` and `share`, as plain JavaScript and as two threads by hand.
import { buildTree, randomBodies, sumOfPotentials } from '../../examples/kernels/barnes-hut.ts';
import { serialBlur, testImage } from '../../examples/kernels/blur.ts';
import {
  findNearest,
  firstCentres,
  moveCentres,
  type Points,
  randomPoints,
  serialKMeans,
  tallyPoints,
} from '../../examples/kernels/k-means.ts';
import type { Trials } from '../harness/serve.ts';
import type { Floor } from './floors.ts';
import { BODIES, checksum, IMAGE_WIDTH, inShared, K_MEANS, OBJECTS } from './inputs.ts';
import { brightnessOf, makeTiles, parse, range, renderTile, sumOf, sumOfCorners, sumOfEnds } from './kernels.ts';
import { makePoints, spread } from './points.ts';
import { blur } from './pool-jobs.ts';

export function makeWorld() {
  const bodies = randomBodies(BODIES);
  return { bodies, tree: buildTree(bodies) };
}

function passesOver(
  points: ReturnType<typeof makePoints>,
  lo: number,
  hi: number,
  add: (part: number) => number,
): number {
  let total = 0;
  for (let pass = 0; pass < OBJECTS.frozenPasses; pass++) total += add(spread(points, lo, hi));
  return total;
}

export const SERIAL_TRIALS: Trials = {
  frozen() {
    const points = makePoints(0, OBJECTS.captured);
    return { run: () => passesOver(points, 0, points.length, (part) => part) };
  },
  barnesHut() {
    const { bodies, tree } = makeWorld();
    return { run: () => sumOfPotentials(bodies, tree, 0, BODIES) };
  },
  kMeans() {
    const points = randomPoints(K_MEANS.points);
    return { run: () => serialKMeans(points, K_MEANS.k, K_MEANS.steps), answer: checksum };
  },
  blur() {
    const image = testImage(IMAGE_WIDTH);
    return { run: () => serialBlur(image, IMAGE_WIDTH), answer: checksum };
  },
  syntaxTrees: () => ({ run: () => range(0, OBJECTS.syntaxTrees).map((seed) => parse(seed)), answer: sumOfEnds }),
  tiles: () => ({ run: makeTiles, answer: sumOfCorners }),
  givenTiles() {
    const tiles = makeTiles();
    return { run: () => tiles.map(brightnessOf), answer: sumOf };
  },
};

export const ORDINARY_FLOORS: Record<string, Floor> = {
  frozen: {
    prepare: () => makePoints(0, OBJECTS.captured),
    work: (pair, points) => passesOver(points, ...pair.half(0, points.length), (part) => pair.sum(part)),
  },
  barnesHut: {
    prepare: makeWorld,
    work: (pair, { bodies, tree }) => pair.sum(sumOfPotentials(bodies, tree, ...pair.half(0, BODIES))),
  },
  kMeans: {
    prepare() {
      const { x, y } = randomPoints(K_MEANS.points);
      return { x: inShared(x), y: inShared(y) };
    },
    work(pair, points: Points) {
      const own = pair.half(0, K_MEANS.points);
      const half = { x: points.x.subarray(...own), y: points.y.subarray(...own) };
      const nearest = new Int32Array(half.x.length);
      let centres = firstCentres(points, K_MEANS.k);
      for (let step = 0; step < K_MEANS.steps; step++) {
        findNearest(half, centres, nearest);
        centres = moveCentres(
          centres,
          tallyPoints(half, nearest, K_MEANS.k).map((part) => pair.sum(part)),
        );
      }
      return centres;
    },
    answer: checksum,
  },
  blur: {
    prepare() {
      const [from, to] = [0, 1].map(() => new Uint8Array(new SharedArrayBuffer(IMAGE_WIDTH ** 2)));
      from.set(testImage(IMAGE_WIDTH));
      return { from, to };
    },
    work(pair, { from, to }) {
      const [lo, hi] = pair.half(0, IMAGE_WIDTH);
      blur({ from, to, lo, hi });
      return to;
    },
    answer: checksum,
  },
  // Each thread keeps its own results, so nothing is copied.
  syntaxTrees: {
    work: (pair) => pair.sum(sumOfEnds(range(...pair.half(0, OBJECTS.syntaxTrees)).map((seed) => parse(seed)))),
  },
  tiles: { work: (pair) => pair.sum(sumOfCorners(range(...pair.half(0, OBJECTS.tiles)).map(renderTile))) },
  givenTiles: {
    prepare: makeTiles,
    work: (pair, tiles: Uint32Array[]) => pair.sum(sumOf(tiles.slice(...pair.half(0, tiles.length)).map(brightnessOf))),
  },
};
