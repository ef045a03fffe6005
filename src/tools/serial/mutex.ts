import { Fifo } from '../../base/fifo.ts';
import { notLocked } from '../../sync/checks.ts';
import type { Call } from './call.ts';
import { throwIfCancelled } from './calls.ts';
import { passByReference } from './copy.ts';
import { running, visit, watcher } from './flow.ts';
import type { SerialOp } from './op.ts';
import { answer, attempt, newWait, nextWaiter, perform } from './waits.ts';

export function mutex(): SerialOp<SerialMutex> {
  return perform(() => new SerialMutex(watcher.siteOf()));
}

/** It adds no order of its own: which task locks first is a matter of the schedule. */
class SerialMutex {
  readonly #site: string;
  readonly #waiting = new Fifo<{ op: SerialOp<void>; call: Call; mark: unknown }>();
  #isLocked = false;

  constructor(site: string) {
    this.#site = site;
  }

  lock(): SerialOp<void> {
    return attempt(() => {
      throwIfCancelled(false);
      if (!this.#isLocked) return answer<void>(undefined, this.#take());
      const op = newWait<void>(`a lock of the mutex made at ${this.#site}`);
      this.#waiting.push({ op, call: running, mark: watcher.mark() });
      return op;
    });
  }

  unlock(): SerialOp<void> {
    return attempt(() => {
      if (!this.#isLocked) throw notLocked();
      watcher.unlocked?.(this);
      this.#isLocked = false;
      const next = nextWaiter(this.#waiting);
      if (next !== undefined) visit(next.call, next.mark, () => next.op.settle(false, undefined, this.#take()));
      return answer<void>(undefined);
    });
  }

  #take(): unknown {
    this.#isLocked = true;
    watcher.locked?.(this);
    return watcher.mark();
  }
}

passByReference(SerialMutex);
