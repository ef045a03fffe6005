import type { ResourceLimits } from 'node:worker_threads';
import { freeAddresses } from '../base/machine.ts';

const MEBIBYTE = 2 ** 20;
/** Node gives a thread 4. Only what is used takes memory. */
const STACK_MEBIBYTES = 32;
/** For machine code. V8 reserves up to 512 by itself. */
const SCARCE_CODE_MEBIBYTES = 32;
/** With its stack, the C library's arena and the start of its heap. */
const SCARCE_THREAD_MEBIBYTES = 192;

/** V8 aborts the process if it cannot reserve a thread's addresses, so this throws first. */
export function limitsForThreads(count: number): ResourceLimits {
  const free = freeAddresses() / MEBIBYTE;
  if (!Number.isFinite(free)) return { stackSizeMb: STACK_MEBIBYTES };
  if (free >= count * SCARCE_THREAD_MEBIBYTES)
    return { stackSizeMb: STACK_MEBIBYTES, codeRangeSizeMb: SCARCE_CODE_MEBIBYTES };
  throw new RangeError(
    `${count} threads need ${count * SCARCE_THREAD_MEBIBYTES} MiB of addresses, and the limit on virtual memory leaves ` +
      `${Math.max(0, Math.floor(free))}. Raise ulimit -v, or ask for fewer workers.`,
  );
}
