import { MAX_THREADS, SERVICE } from '../shared/threads.ts';

export { FIRST_WORKER, MAIN, MAX_THREADS, SERVICE } from '../shared/threads.ts';

/** One thread of one node, packed into an integer. */
export type Address = number;

export function addressOf(node: number, thread: number): Address {
  return node * MAX_THREADS + thread;
}

export function nodeOf(address: Address): number {
  return Math.floor(address / MAX_THREADS);
}

export function threadOf(address: Address): number {
  return address % MAX_THREADS;
}

export function serviceOf(node: number): Address {
  return addressOf(node, SERVICE);
}
