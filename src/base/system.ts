// The few calls of the C library that JavaScript lacks, through the optional package koffi.
import { loadKoffi } from './koffi.ts';

export type System = ReturnType<typeof bind>;

function bind() {
  if (process.platform === 'win32') throw new Error('this is not built for Windows');
  const koffi = loadKoffi();
  const library = koffi.load(null);
  const transfer = ['int', 'uintptr_t', 'size_t'];
  return {
    addressOf: (bytes: Uint8Array) => Number(koffi.address(bytes)),
    bufferAt: (address: bigint, length: number) => koffi.view(address, length),
    mmap: library.func<number | bigint>('mmap', 'intptr_t', ['void *', 'size_t', 'int', 'int', 'int', 'int64_t']),
    madvise: library.func('madvise', 'int', ['uintptr_t', 'size_t', 'int']),
    read: library.func<number | bigint>('read', 'intptr_t', transfer),
    write: library.func<number | bigint>('write', 'intptr_t', transfer),
    systemCall: library.func('syscall', 'long', ['long', 'long', 'void *', 'long', 'long']),
    yieldCore: library.func('sched_yield', 'int', []),
  };
}

let system: System | Error | undefined;

/** Gives the reason in their place if they cannot be had. The first call takes about 15 ms. */
export function systemCalls(): System | Error {
  try {
    system ??= bind();
  } catch (error) {
    system = error as Error;
  }
  return system;
}
