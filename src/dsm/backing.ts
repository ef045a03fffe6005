import { type Backing, newControl } from './array-memory.ts';
import { tooLargeError } from './errors.ts';
import { MACHINE_BYTES } from './limits.ts';
import type { Shape } from './shape.ts';

/** The system gives the mirror its memory only as it is touched. */
export function newBacking(shape: Shape, start: number, end: number, node: number): Backing {
  try {
    if (end - start <= MACHINE_BYTES) {
      return { shape, control: newControl(shape), mirror: new SharedArrayBuffer(end - start), start };
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw tooLargeError(shape.name, end - start, node, MACHINE_BYTES);
}
