// Single loops on one thread, as kernels on shared arrays or, with `plain`, as JavaScript on ordinary ones. The sizes are
// those of bench/peers/loops.c.
import { type Elements, isMain, kernel, share } from 'untied';
import { blurRows, blurRowsKernel } from '../../examples/kernels/blur.ts';
import { CLASSES, kernels, makeMatrix, multiplyRows } from '../../examples/kernels/cg.ts';
import { addProduct, addProductKernel, TILE_CELLS } from '../../examples/kernels/tiles.ts';
import { relax, relaxKernel } from '../../examples/laplace.ts';
import { serve, type Trial } from '../harness/serve.ts';
import { checksum, ONE_CORE, oneCoreInputs } from './inputs.ts';

function addScaled(to: Float64Array, from: Float64Array, factor: number): void {
  for (let i = 0; i < to.length; i++) to[i] += factor * from[i];
}

const addScaledKernel = kernel(addScaled);

if (isMain) {
  const isPlain = process.argv.splice(2, 1)[0] === 'plain';
  const placed = async <E extends Elements>(values: E): Promise<E> =>
    isPlain ? (values.slice() as E) : (await share(values)).update();
  const { doubles, image } = oneCoreInputs();
  const [input, output] = [await placed(doubles), await placed(doubles)];
  const repeated = (count: number, call: () => void, result: Float64Array | Uint8Array = output): Trial => ({
    run() {
      for (let i = 0; i < count; i++) call();
    },
    answer: () => checksum(result.subarray(0, TILE_CELLS)),
  });
  await serve({
    async sparse() {
      const { starts, columns, values } = makeMatrix(CLASSES.A);
      const matrix = { starts: await placed(starts), columns: await placed(columns), values: await placed(values) };
      const [loop, q] = [isPlain ? multiplyRows : kernels.multiplyRows, output.subarray(0, CLASSES.A.n)];
      return repeated(ONE_CORE.products, () => loop(matrix, input, q));
    },
    laplace() {
      const { side, sweeps } = ONE_CORE;
      const [loop, inner] = [isPlain ? relax : relaxKernel, output.subarray(0, (side - 2) * side)];
      return repeated(sweeps, () => loop(input, inner, side));
    },
    tile() {
      const [loop, second] = [isPlain ? addProduct : addProductKernel, input.subarray(TILE_CELLS)];
      return repeated(ONE_CORE.tileProducts, () => loop(output, input, second, 1));
    },
    async blur() {
      const [loop, from, to] = [isPlain ? blurRows : blurRowsKernel, await placed(image), await placed(image)];
      return repeated(ONE_CORE.blurs, () => loop(from, to, ONE_CORE.width, 0), to);
    },
    calls() {
      const [loop, from, to] = [isPlain ? addScaled : addScaledKernel, input.subarray(0, 10), output.subarray(0, 10)];
      return repeated(ONE_CORE.calls, () => loop(to, from, 0.5));
    },
  });
}
