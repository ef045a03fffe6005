import { randomBelow } from '../../base/random.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import { Counter } from '../../shared/counters.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { markStolen } from './parcel.ts';

/** Takes the oldest offer of another worker of this node, and pokes each whose deque it leaves empty. Gives a parcel or 0. */
export function steal({ memory, random, index, clock }: Thread, board: Board): number {
  const first = randomBelow(random, memory.workers);
  for (let offset = 0; offset < memory.workers; offset++) {
    const victim = (first + offset) % memory.workers;
    if (victim === index - FIRST_WORKER || board.holdsOffers(victim, clock)) continue;
    const deque = memory.deque(victim);
    const parcel = deque.steal();
    if (deque.size() === 0) board.poke(victim);
    if (parcel === 0) continue;
    markStolen(memory.heap, parcel);
    memory.counters(index)[Counter.steals]++;
    return parcel;
  }
  return 0;
}

/** Whether some worker has offers that may not be taken yet. */
export function hasHeldOffers({ memory, clock }: Thread, board: Board): boolean {
  for (let worker = 0; worker < memory.workers; worker++) if (board.holdsOffers(worker, clock)) return true;
  return false;
}

export function hasOffersOnNode({ memory }: Thread): boolean {
  for (let worker = 0; worker < memory.workers; worker++) if (memory.deque(worker).size() > 0) return true;
  return false;
}
