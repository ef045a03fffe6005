// A box blur of an image that comes in a Buffer, with a loop on the main thread.
// Work O(width^2), span O(width^1.5).
import { alloc, parallelFor, share } from 'untied';
import { blurRowsKernel, RADIUS, serialBlur, testImage } from './kernels/blur.ts';
import { isProgram, readFlags, verifyAll } from './support/program.ts';

export async function blur(image: Buffer, width: number): Promise<Uint8Array> {
  const height = image.length / width;
  const from = await share(image);
  const to = await alloc(Uint8Array, image.length);
  await parallelFor(
    0,
    height,
    async (lo, hi) => {
      const top = Math.max(0, lo - RADIUS);
      const around = await from.read(top * width, Math.min(height, hi + RADIUS) * width);
      blurRowsKernel(around, await to.write(lo * width, hi * width), width, lo - top);
    },
    { near: to },
  );
  const blurred = await to.toArray();
  await Promise.all([from.free(), to.free()]);
  return blurred;
}

if (isProgram(import.meta.url)) {
  const { width } = readFlags({ width: 3000 });
  const image = testImage(width);
  verifyAll('pixels', await blur(image, width), serialBlur(image, width));
}
