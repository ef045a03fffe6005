import { FIRST_WORKER, SERVICE } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
// A worker must know the loops' own tasks even if no module of the program uses them.
import './api.ts';
import { Copies, copiesSlot, serveEncodings } from './copies.ts';
import { timingsSlot } from './timing.ts';

export function installLoops(thread: Thread): void {
  if (thread.index === SERVICE) serveEncodings(thread);
  if (thread.index < FIRST_WORKER) return;
  copiesSlot.set(thread, new Copies(thread));
  timingsSlot.set(thread, new WeakMap());
}
