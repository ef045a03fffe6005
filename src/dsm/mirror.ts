// The address space in which a node keeps an array. Pages get memory as they are touched, and can give it back.
import { type System, systemCalls } from '../base/system.ts';
import type { WasmMemory } from '../base/web-assembly.ts';
import { markAsShared } from '../values/shared-buffers.ts';
import { MACHINE_BYTES } from './limits.ts';

export interface BufferMirror {
  readonly buffer: SharedArrayBuffer;
  /** Not 0 only in a slab. */
  readonly start: number;
  readonly byteLength: number;
  readonly slab?: WasmMemory;
}

/** Where the system refuses a buffer larger than its memory, a mirror is a bare range of addresses. */
interface BareMirror {
  readonly address: bigint;
  readonly byteLength: number;
}

export type Mirror = BufferMirror | BareMirror;

/** What every system's page size divides. */
export const SYSTEM_PAGE = process.arch === 'x64' ? 4096 : 65536;

/** Node 20 has no longer buffer over given addresses. Windows overlap by half, so most ranges lie in one. */
const WINDOW = 2 ** 32;

const GROWTH = 2 ** 28;

const LEAST_FOR_HUGE_PAGES = 4 * 2 ** 20;

const READ_AND_WRITE = 3;
const PLATFORMS: Partial<
  Record<string, { unreserved: number; giveBack: number; noHugePages?: number; hugePages?: number }>
> = {
  linux: { unreserved: 0x4022, giveBack: 4, noHugePages: 15, hugePages: 14 },
  darwin: { unreserved: 0x1042, giveBack: 5 },
};

const FLAGS = PLATFORMS[process.platform];

/** Says why memory cannot be given back here, if it cannot. */
export function obstacleToGivingBack(): string | undefined {
  const calls = systemCalls();
  if (FLAGS === undefined) return `this is not built for ${process.platform}`;
  return calls instanceof Error ? calls.message.split('\n')[0] : undefined;
}

/** Gives undefined if the system refuses the addresses. */
export function reserveMirror(byteLength: number): Mirror | undefined {
  // Node 26 ends a worker whose plain buffer is refused, so one that is likely to be comes last.
  if (byteLength > MACHINE_BYTES) return bareMirror(byteLength) ?? grownMirror(byteLength) ?? plainMirror(byteLength);
  return plainMirror(byteLength) ?? bareMirror(byteLength);
}

function plainMirror(byteLength: number): Mirror | undefined {
  try {
    return { buffer: new SharedArrayBuffer(byteLength), start: 0, byteLength };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function bareMirror(byteLength: number): Mirror | undefined {
  const calls = systemCalls();
  if (calls instanceof Error || FLAGS === undefined) return undefined;
  const address = BigInt(calls.mmap(null, byteLength, READ_AND_WRITE, FLAGS.unreserved, -1, 0));
  return address === -1n ? undefined : { address, byteLength };
}

/** Linux refuses only a single request for more than it has. Views of such a buffer are slower. */
function grownMirror(byteLength: number): Mirror | undefined {
  try {
    const buffer = new SharedArrayBuffer(0, { maxByteLength: byteLength });
    while (buffer.byteLength < byteLength) buffer.grow(Math.min(byteLength, buffer.byteLength + GROWTH));
    return { buffer, start: 0, byteLength };
  } catch {
    return undefined;
  }
}

/** The system's pages that lie wholly in the range lose their memory. They then hold zeros, or what they held. */
export function giveBack(mirror: Mirror, from: number, to: number): void {
  advise(mirror, from, to, 'giveBack');
}

export function zeroOut(mirror: BufferMirror): void {
  const { buffer, start, byteLength } = mirror;
  const zero = (from: number, to: number) =>
    new BigInt64Array(buffer, start + from, Math.ceil((to - from) / 8)).fill(0n);
  const hasPages = byteLength >= 2 * SYSTEM_PAGE && obstacleToGivingBack() === undefined;
  if (hasPages && process.platform === 'linux') {
    zero(0, SYSTEM_PAGE);
    zero(Math.floor((byteLength - SYSTEM_PAGE) / 8) * 8, byteLength);
  } else zero(0, byteLength);
  if (hasPages) giveBack(mirror, 0, byteLength);
}

/** A touch would otherwise take 2 MiB, on some systems. */
export function useSmallPages(mirror: Mirror): void {
  advise(mirror, 0, mirror.byteLength, 'noHugePages');
}

/** For a range that is about to be filled. To fault it in by small pages takes longer than its bytes take to come. */
export function useHugePages(mirror: Mirror, from: number, to: number): void {
  if (to - from >= LEAST_FOR_HUGE_PAGES) advise(mirror, from, to, 'hugePages');
}

function advise(mirror: Mirror, from: number, to: number, advice: 'giveBack' | 'noHugePages' | 'hugePages'): void {
  const calls = systemCalls();
  if (calls instanceof Error || FLAGS?.[advice] === undefined || to - from < SYSTEM_PAGE) return;
  const base =
    'address' in mirror ? Number(mirror.address) : calls.addressOf(new Uint8Array(mirror.buffer, mirror.start, 1));
  const start = Math.ceil((base + from) / SYSTEM_PAGE) * SYSTEM_PAGE;
  const end = Math.floor((base + Math.min(to, mirror.byteLength)) / SYSTEM_PAGE) * SYSTEM_PAGE;
  if (start < end) calls.madvise(start, end - start, FLAGS[advice]);
}

/** One thread's buffers over a bare range of addresses. The range is never unmapped, so none of them can dangle. */
export class Windows {
  private readonly mirror: BareMirror;
  private readonly buffers = new Map<number, ArrayBuffer>();

  constructor(mirror: BareMirror) {
    this.mirror = mirror;
  }

  /** A buffer that holds the range, and where it begins in the mirror. */
  around(from: number, to: number): [buffer: ArrayBuffer, start: number] {
    const start = from - (from % (WINDOW / 2));
    if (to > start + WINDOW) return [this.open(from, to), from];
    const buffer = this.buffers.get(start) ?? this.open(start, Math.min(start + WINDOW, this.mirror.byteLength));
    this.buffers.set(start, buffer);
    return [buffer, start];
  }

  private open(from: number, to: number): ArrayBuffer {
    return markAsShared((systemCalls() as System).bufferAt(this.mirror.address + BigInt(from), to - from));
  }
}
