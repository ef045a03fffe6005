import { type Backing, newControl } from './array-memory.ts';
import { tooLargeError } from './errors.ts';
import { MACHINE_BYTES } from './limits.ts';
import { reserveMirror } from './mirror.ts';
import type { Shape } from './shape.ts';
import type { Slab } from './slab.ts';

/** `share` is how much of the mirror this node must be able to hold. */
export function newBacking(shape: Shape, bytes: number, share: number, node: number, slab?: Slab): Backing {
  if (share > MACHINE_BYTES) throw tooLargeError(shape.name, share, node, MACHINE_BYTES);
  const mirror = slab?.cut(bytes) ?? reserveMirror(bytes);
  if (mirror !== undefined) return { shape, control: newControl(shape), mirror, fits: true, entry: 0 };
  throw share === bytes ? tooLargeError(shape.name, share, node, MACHINE_BYTES) : noAddressesError(shape.name, node);
}

function noAddressesError(name: string, node: number): RangeError {
  return new RangeError(
    `Cannot allocate the shared ${name}: node ${node} needs addresses for all of it, and the system refuses them. ` +
      'Install the package koffi or Node 22, lift any limit on virtual memory (ulimit -v), or use several smaller arrays.',
  );
}
