import type { Address } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';

const IDS_PER_THREAD = 2 ** 32;

let made = 0;

/** Names a loop, a collector or a batch throughout the cluster. */
export function newId({ post }: Thread): number {
  return post.address * IDS_PER_THREAD + (made++ % IDS_PER_THREAD);
}

export function makerOf(id: number): Address {
  return Math.floor(id / IDS_PER_THREAD);
}
