import { kernel } from 'untied';

/** A pixel becomes the mean of those this near to it, in both directions. */
export const RADIUS = 3;

/** Grey, one byte a pixel, with edges to soften. */
export function testImage(width: number): Buffer {
  const image = Buffer.alloc(width * width);
  for (let at = 0; at < image.length; at++) image[at] = ((at % width) ^ Math.floor(at / width)) * 7;
  return image;
}

/** Fills `to` from rows that reach as far around it as the image does. `above` of them come before its first. */
export function blurRows(from: Uint8Array, to: Uint8Array, width: number, above: number): void {
  const rows = from.length / width;
  for (let row = 0; row < to.length / width; row++) {
    const top = Math.max(0, row + above - RADIUS);
    const bottom = Math.min(rows, row + above + RADIUS + 1);
    for (let column = 0; column < width; column++) {
      const left = Math.max(0, column - RADIUS);
      const right = Math.min(width, column + RADIUS + 1);
      let sum = 0;
      for (let y = top; y < bottom; y++) for (let x = left; x < right; x++) sum += from[y * width + x];
      to[row * width + column] = sum / ((bottom - top) * (right - left));
    }
  }
}

export const blurRowsKernel = kernel(blurRows);

export function serialBlur(image: Uint8Array, width: number): Uint8Array {
  const blurred = new Uint8Array(image.length);
  blurRows(image, blurred, width, 0);
  return blurred;
}
