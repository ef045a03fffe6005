// A map on trial offers all its leaves but the first, in case that one is long. Thieves leave them alone meanwhile.
import { holdOffers, releaseOffers } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';

/** In milliseconds. What the runtime itself takes is no sign of a long leaf. */
const PATIENCE = { withALeaf: 12, withTheRuntime: 200 };

export class Hold {
  private readonly clock: Thread['clock'];
  private until = Number.POSITIVE_INFINITY;

  constructor({ clock }: Thread) {
    this.clock = clock;
    this.pause();
  }

  pause(): void {
    this.prolong(PATIENCE.withTheRuntime);
  }

  resume(): void {
    this.prolong(PATIENCE.withALeaf);
  }

  end(): void {
    if (this.clock.now() <= this.until) releaseOffers();
  }

  /** Once it has run out, a thief may have the offer, and nothing would end it again. */
  private prolong(milliseconds: number): void {
    const now = this.clock.now();
    if (now > this.until) return;
    this.until = now + milliseconds;
    holdOffers(this.until);
  }
}
