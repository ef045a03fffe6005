/** One thread of one node, packed into an integer. */
export type Address = number;

/** The communication thread. It serves pages, steals and locks while the workers compute. */
export const SERVICE = 0;
/** The thread that runs the user's program. Only that of node 0 takes part. */
export const MAIN = 1;
/** Worker `w` is thread `FIRST_WORKER + w`. */
export const FIRST_WORKER = 2;

export const MAX_THREADS = 1024;

export function addressOf(node: number, thread: number): Address {
  return node * MAX_THREADS + thread;
}

export function nodeOf(address: Address): number {
  return Math.floor(address / MAX_THREADS);
}

export function threadOf(address: Address): number {
  return address % MAX_THREADS;
}
