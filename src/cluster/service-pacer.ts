import { defaultWorkers } from '../base/machine.ts';
import { SERVICE } from '../net/address.ts';
import { LinkWords } from '../net/direct/link-words.ts';
import type { Pacer } from '../net/transports/pacer.ts';
import { Board } from '../scheduler/board.ts';
import type { Thread } from '../thread/thread.ts';

export function servicePacer({ memory, post }: Pick<Thread, 'memory' | 'post'>, localNodes: number): Pacer {
  const doorbell = memory.doorbell(SERVICE);
  const cores = Math.floor(defaultWorkers(1) / localNodes);
  const links = new LinkWords(memory);
  const board = new Board(memory);
  const hasSpareCore = (): boolean => memory.workers - memory.sleepingWorkers() < cores;
  return {
    serveMail: () => post.drain(),
    // The service loop may be waiting on the same bell. Ending this wait wakes it too, and it prepares anew.
    nap(milliseconds) {
      doorbell.prepare();
      if (post.hasMail()) doorbell.cancel();
      else doorbell.wait(milliseconds);
    },
    isComputing: () => !hasSpareCore() && (links.lent !== 0 || board.longestIdleTime(0) < 0),
    hasSpareCore,
  };
}
