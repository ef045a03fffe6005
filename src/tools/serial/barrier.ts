import { checkPhase, faultOfParties } from '../../sync/checks.ts';
import { throwIfCancelled } from './calls.ts';
import { passByReference } from './copy.ts';
import { watcher } from './flow.ts';
import { SerialOp } from './op.ts';
import { answer, attempt, newWait, perform } from './waits.ts';

export function barrier(parties: number): SerialOp<SerialBarrier> {
  return perform(() => {
    const fault = faultOfParties(parties);
    if (fault !== undefined) throw fault;
    return new SerialBarrier(parties, watcher.siteOf());
  });
}

class SerialBarrier {
  readonly #parties: number;
  readonly #site: string;
  /** For each phase, a point after its arrivals and all earlier ones. */
  readonly #marks: unknown[] = [];
  readonly #waiting = new Map<number, SerialOp<void>[]>();
  #arrivals = 0;

  constructor(parties: number, site: string) {
    this.#parties = parties;
    this.#site = site;
  }

  arrive(): SerialOp<number> {
    return perform(() => this.#arrive());
  }

  wait(phase?: number): SerialOp<void> {
    return attempt(() => {
      throwIfCancelled(false);
      checkPhase(phase, SerialOp);
      const awaited = phase ?? this.#arrive();
      if (awaited < this.#phase) return answer<void>(undefined, this.#marks[awaited]);
      const waiting = this.#waiting.get(awaited) ?? [];
      this.#waiting.set(awaited, waiting);
      const op = newWait<void>(`the other parties of the barrier made at ${this.#site}`);
      waiting.push(op);
      return op;
    });
  }

  get #phase(): number {
    return Math.floor(this.#arrivals / this.#parties);
  }

  #arrive(): number {
    const phase = this.#phase;
    const mark = this.#arrivals++ === 0 ? watcher.mark() : watcher.merge(this.#marks.at(-1), watcher.mark());
    this.#marks[phase] = mark;
    if (this.#phase > phase) {
      for (const op of this.#waiting.get(phase) ?? []) op.settle(false, undefined, mark);
      this.#waiting.delete(phase);
    }
    return phase;
  }
}

passByReference(SerialBarrier);
