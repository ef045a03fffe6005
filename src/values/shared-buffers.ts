import { types } from 'node:util';

/** Ordinary buffers over memory that other threads use too. */
const marked = new WeakSet<ArrayBufferLike>();

export function markAsShared(buffer: ArrayBuffer): ArrayBuffer {
  marked.add(buffer);
  return buffer;
}

export function isMarkedAsShared(buffer: ArrayBufferLike): boolean {
  return marked.has(buffer);
}

export function isSharedBuffer(buffer: ArrayBufferLike): buffer is SharedArrayBuffer {
  return types.isSharedArrayBuffer(buffer) || marked.has(buffer);
}
