import { readSync, writeSync } from 'node:fs';
import { systemCalls } from '../../../base/system.ts';

/** Reads into or writes from one buffer, without blocking. Gives the count, or a negative number if nothing could pass. */
export type Transfer = (descriptor: number, offset: number, length: number) => number;

/** Node's own call says that a socket is empty by throwing, which costs ten times the call. */
export function transferFor(direction: 'read' | 'write', buffer: Uint8Array): Transfer {
  const system = systemCalls();
  if (system instanceof Error) return throughNode(direction === 'read' ? readSync : writeSync, buffer);
  const call = system[direction];
  const address = system.addressOf(buffer);
  // The bounds are checked here, which also keeps the buffer alive.
  return (descriptor, offset, length) =>
    Number(call(descriptor, address + offset, Math.min(length, buffer.length - offset)));
}

function throughNode(
  call: (descriptor: number, buffer: Uint8Array, offset: number, length: number, position: null) => number,
  buffer: Uint8Array,
): Transfer {
  return (descriptor, offset, length) => {
    try {
      return call(descriptor, buffer, offset, length, null);
    } catch {
      return -1;
    }
  };
}
