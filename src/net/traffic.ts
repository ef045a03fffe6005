import { TrafficCounter } from '../shared/counters.ts';
import type { NodeMemory } from '../shared/node-memory.ts';

/**
 * The messages that a node's threads have sent, and those whose handlers have returned; `background` kinds are left
 * out. One that waits in a mailbox, for a fence or on a link is sent and not handled.
 */
export interface Traffic {
  readonly sent: number;
  readonly handled: number;
}

/**
 * Any thread may ask. Nodes are not read at one instant, so read them all twice: nothing was in flight between the
 * rounds if the sum of `handled` in the first equals the sum of `sent` in the second.
 */
export function trafficOf(memory: NodeMemory): Traffic {
  const handled = memory.total(TrafficCounter.handled);
  return { sent: memory.total(TrafficCounter.sent), handled };
}
