// Says why work stays on one worker while others are idle, once for each place.
import type { Definition } from '../../coroutine/definition.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { warnOnce } from '../warnings.ts';
import type { OfferPolicy } from './offer-policy.ts';

/** Milliseconds for which a place must have kept others idle, in all. Less is not worth a reader's time. */
const WORTH_A_WARNING = 50;

interface Tally {
  idleTime: number;
  /** Nested tasks report the same time again. */
  countedUntil: number;
}

export class Stays {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly offers: OfferPolicy;
  private readonly tallies = new Map<object, Tally>();

  constructor(thread: Thread, board: Board, offers: OfferPolicy) {
    this.thread = thread;
    this.board = board;
    this.offers = offers;
  }

  /** Work of `place` has had to stay here from `since` until now. `explain` gives the warning, if there still is a reason. */
  note(place: Definition, since: number, explain: () => string | undefined): void {
    const tally = this.tallyOf(place);
    if (tally.idleTime >= WORTH_A_WARNING) return;
    const now = this.thread.clock.now();
    const idleTime = Math.min(now - Math.max(since, tally.countedUntil), this.idleTimeOfOthers(now));
    tally.countedUntil = now;
    this.add(tally, place, Math.max(0, idleTime), explain);
  }

  noteIdleTime(place: Definition, idleTime: number, explain: () => string | undefined): void {
    const tally = this.tallyOf(place);
    if (tally.idleTime < WORTH_A_WARNING) this.add(tally, place, idleTime, explain);
  }

  private add(tally: Tally, place: Definition, idleTime: number, explain: () => string | undefined): void {
    tally.idleTime += idleTime;
    if (tally.idleTime < WORTH_A_WARNING) return;
    const message = explain();
    if (message === undefined) tally.idleTime = 0;
    else warnOnce('UNTIED_ONE_WORKER', `${place.name} ${place.index} ${place.module}`, message, this.thread);
  }

  private tallyOf(place: Definition): Tally {
    const tally = this.tallies.get(place) ?? { idleTime: 0, countedUntil: Number.NEGATIVE_INFINITY };
    this.tallies.set(place, tally);
    return tally;
  }

  /** Of an idle node, all that is known is that it has asked for work. */
  private idleTimeOfOthers(now: number): number {
    const { board, offers, thread } = this;
    return thread.settings.nodes > 1 && offers.isAsked ? Number.POSITIVE_INFINITY : board.longestIdleTime(now);
  }
}
