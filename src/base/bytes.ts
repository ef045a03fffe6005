const SHORT = 32;
const WORD = 8;
const LONG = 1024;

export function copyBytes(source: Uint8Array, target: Uint8Array): void {
  // For shared memory V8 copies byte by byte unless both sides are aligned; Node's `fill` never does.
  if ((source.byteOffset | target.byteOffset) % WORD === 0 || source.length < SHORT) target.set(source);
  else Buffer.prototype.fill.call(target, source, 0, source.length);
}

/** For bytes that no other thread touches meanwhile. Even a word at a time, V8 is three times as slow as that `fill`. */
export function putBytes(source: Uint8Array, target: Uint8Array, at: number): void {
  if (source.length < LONG) target.set(source, at);
  else Buffer.prototype.fill.call(target, source, at, at + source.length);
}

/** The same into an ArrayBuffer of its own. */
export function ownCopyOf(source: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = new Uint8Array(source.length);
  putBytes(source, copy, 0);
  return copy;
}

export function copyRange(source: Uint8Array, from: number, to: number, target: Uint8Array, at: number): void {
  if (to - from >= SHORT) copyBytes(source.subarray(from, to), target.subarray(at, at + to - from));
  else for (let index = from; index < to; index++) target[at + index - from] = source[index];
}

/** The same bytes, at an offset where they can be read as words. */
export function aligned(bytes: Uint8Array): Uint8Array {
  if (bytes.byteOffset % WORD === 0) return bytes;
  const copy = new Uint8Array(bytes.length);
  copyBytes(bytes, copy);
  return copy;
}

/** Joins parts that lie one after the other in memory, so that the transport sends them in place. */
export function joined(parts: readonly Uint8Array[]): Uint8Array[] {
  const runs: { buffer: ArrayBufferLike; from: number; to: number }[] = [];
  for (const { buffer, byteOffset, length } of parts) {
    const last = runs.at(-1);
    if (last?.to === byteOffset && last.buffer === buffer) last.to += length;
    else runs.push({ buffer, from: byteOffset, to: byteOffset + length });
  }
  return runs.map(({ buffer, from, to }) => new Uint8Array(buffer, from, to - from));
}
