import type { Scope } from '../thread/scope.ts';
import type { Thread } from '../thread/thread.ts';
import { cacheShareOf } from './limits.ts';
import { REVIEW_THROTTLE } from './messages.ts';

const CHECK_MS = 1;
/** A thread that never sleeps, and yet closes nothing, may be polling for a task that waits here. */
const MOST_BUSY_CHECKS = 500;

interface Entrant {
  readonly view: object;
  readonly scope: Scope;
  readonly bytes: number;
  readonly enter: () => void;
}

/**
 * Limits how many tasks of one thread begin to miss at once. A miss suspends only its task, so a sweep by a thousand
 * small tasks would otherwise have all its views open together, and overrun a cache that each of them fits.
 */
export class Throttle {
  private readonly thread: Thread;
  private readonly budget: number;
  /** A task that has passed once is never held again: it may have a view that others are waiting to see closed. */
  private readonly passed = new WeakSet<object>();
  private readonly inside = new Map<object, number>();
  private readonly queue = new Set<Entrant>();
  /** Which task these are of is not known until the code that queued them has stopped. */
  private readonly newcomers: Entrant[] = [];
  private bytesInside = 0;
  private unanswered = 0;
  private busyChecks = 0;
  private isWatching = false;

  constructor(thread: Thread) {
    this.thread = thread;
    this.budget = cacheShareOf(thread.settings);
    thread.post.on(REVIEW_THROTTLE, () => this.review());
  }

  /** Calls `enter` now or later. Then `answered` must follow, and `leave` when the view is closed. */
  pass(entrant: Entrant): void {
    const { post } = this.thread;
    this.queue.add(entrant);
    if (this.passed.has(entrant.scope)) this.letIn(entrant);
    else this.admit();
    if (this.queue.has(entrant) && this.newcomers.push(entrant) === 1)
      post.send(post.address, REVIEW_THROTTLE, undefined);
  }

  answered(scope: Scope): void {
    this.passed.add(callOf(scope));
    this.unanswered--;
  }

  leave(view: object): void {
    const bytes = this.inside.get(view);
    if (bytes === undefined) return;
    this.inside.delete(view);
    this.bytesInside -= bytes;
    this.admit();
  }

  private admit(): void {
    for (const entrant of this.queue) {
      if (this.inside.size > 0 && this.bytesInside + entrant.bytes > this.budget) break;
      this.inside.set(entrant.view, entrant.bytes);
      this.bytesInside += entrant.bytes;
      this.busyChecks = 0;
      this.letIn(entrant);
    }
    if (this.queue.size === 0 || this.isWatching) return;
    this.isWatching = true;
    this.thread.clock.after(CHECK_MS, () => this.check());
  }

  private letIn(entrant: Entrant): void {
    this.queue.delete(entrant);
    this.passed.add(entrant.scope);
    this.unanswered++;
    entrant.enter();
  }

  private review(): void {
    for (const entrant of this.newcomers.splice(0)) {
      if (this.queue.has(entrant) && this.passed.has(callOf(entrant.scope))) this.letIn(entrant);
    }
  }

  /** If the thread has nothing to do and nothing on its way, the views inside are there to stay, and stop counting. */
  private check(): void {
    const { memory, index } = this.thread;
    this.isWatching = false;
    if (this.unanswered === 0 && (memory.doorbell(index).isAsleep() || ++this.busyChecks > MOST_BUSY_CHECKS)) {
      this.inside.clear();
      this.bytesInside = 0;
    }
    this.admit();
  }
}

function callOf(scope: Scope): object {
  return scope.call ?? scope;
}
