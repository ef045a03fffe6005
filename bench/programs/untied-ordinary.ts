// The workloads on `freeze`, `records` and `share`.
import { freeze, parallelMap } from 'untied';
import { potentialEnergy } from '../../examples/barnes-hut.ts';
import { blur } from '../../examples/blur.ts';
import { kMeans, sharePoints } from '../../examples/k-means.ts';
import { testImage } from '../../examples/kernels/blur.ts';
import { randomPoints } from '../../examples/kernels/k-means.ts';
import type { Trials } from '../harness/serve.ts';
import { checksum, IMAGE_WIDTH, K_MEANS, OBJECTS } from './inputs.ts';
import { brightnessOf, makeTiles, parse, range, renderTile, sumOf, sumOfCorners, sumOfEnds } from './kernels.ts';
import { makeWorld } from './ordinary.ts';
import { makePoints, spreadInPasses } from './points.ts';

export const ORDINARY_TRIALS: Trials = {
  frozen() {
    const points = freeze(makePoints(0, OBJECTS.captured));
    return { run: () => spreadInPasses(points, OBJECTS.frozenPasses) };
  },
  barnesHut() {
    const world = freeze(makeWorld());
    return { run: () => potentialEnergy(world) };
  },
  async kMeans() {
    const points = await sharePoints(randomPoints(K_MEANS.points));
    return { run: () => kMeans(points, K_MEANS.k, K_MEANS.steps), answer: checksum };
  },
  blur() {
    const image = testImage(IMAGE_WIDTH);
    return { run: () => blur(image, IMAGE_WIDTH), answer: checksum };
  },
  syntaxTrees: () => ({
    run: () => parallelMap(range(0, OBJECTS.syntaxTrees), (seed) => parse(seed)),
    answer: sumOfEnds,
  }),
  tiles: () => ({ run: () => parallelMap(range(0, OBJECTS.tiles), (seed) => renderTile(seed)), answer: sumOfCorners }),
  givenTiles() {
    const tiles = makeTiles();
    return { run: () => parallelMap(tiles, (pixels) => brightnessOf(pixels)), answer: sumOf };
  },
};
