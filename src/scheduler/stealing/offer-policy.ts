import type { Clock } from '../../base/clock.ts';
import type { Definition } from '../../coroutine/definition.ts';
import type { Settings } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import type { Fiber } from '../fibers/fiber.ts';
import { type Frame, Phase } from '../fibers/frame.ts';

// The unit is a token: what one small offer costs. That is 2 µs in a row of them, but 50 to 150 µs for one made now and
// then, whose code is cold. Costs are reckoned and not timed, or a thread that lost its core would be in debt for it.
/** Tokens a millisecond for each other worker, up to so many workers. */
const INCOME = 0.1;
const MOST_PAYING_WORKERS = 5;
const MOST_TOKENS = 20;
const BYTES_PER_TOKEN = 1000;
const FRAMES_PER_TOKEN = 10;
/** An offer that a thief asked for is free up to this cost. Thieves slow down by themselves if it was no use. */
const CHEAP_OFFER = 10;
/** One large offer must not keep later work from being offered for long. */
const MOST_DEBT = 250;
/** What a frame is given if it, or the site at which it goes on, has not run for more than a tick. */
const COARSE_FRAME_TOKENS = 4;
const TICKS_PER_MILLISECOND = 0.2;
/** A deque holds one offer for each worker of the cluster, within these bounds. */
const LEAST_WINDOW = 16;
const MOST_WINDOW = 64;
/** A dealer's stock is so many windows, since takers must outlast a pause of its thread. */
const CARDS_FOR_AN_OFFER = 6;
/** A loop deals once it has been stopped so often in a row, each time within so many milliseconds of the last. */
const QUICK_STOPS_TO_DEAL = 2;
const SHORT_CHILD = 2;
/** The longest that offers wait for a cancellation to catch up, in milliseconds. */
const LONGEST_HOLD = 100;

const TICK_MASK = 2 ** 30 - 1;

/**
 * Decides when a worker offers work: a token bucket. Plain code never polls, so work must be offered before anyone asks,
 * and tokens bound the time spent on that. Without them, a worker offers only when a thief pokes it.
 */
export class OfferPolicy {
  /** The most offers that may lie in the deque. */
  readonly window: number;
  readonly mostCards: number;
  /** A coarse clock, small enough to be stored in each frame without allocating. */
  tick = 0;
  private readonly clock: Clock;
  private readonly board: Board;
  private readonly worker: number;
  private readonly income: number;
  /** For each task and site, the tick at which a frame last went on from there. */
  private readonly visits = new Map<Definition | undefined, number[]>();
  private tokens = MOST_TOKENS;
  /** What dear offers have cost beyond the tokens. It is kept apart, so that a coarse frame always gets its own. */
  private debt = 0;
  private quickStops = 0;
  /** A fiber that moves is known by its id. */
  private lastLoop: Frame | number | undefined = undefined;
  private lastLoopStop = Number.NEGATIVE_INFINITY;
  private hasDroppedPoke = false;
  private lastTime: number;
  private heldUntil = Number.NEGATIVE_INFINITY;

  constructor({ nodes, workers }: Settings, clock: Clock, board: Board, worker: number) {
    const all = nodes * workers;
    this.clock = clock;
    this.board = board;
    this.worker = worker;
    this.window = all === 1 ? 0 : Math.min(MOST_WINDOW, Math.max(LEAST_WINDOW, all));
    this.mostCards = CARDS_FOR_AN_OFFER * this.window;
    this.income = INCOME * Math.min(MOST_PAYING_WORKERS, all - 1);
    this.lastTime = clock.now();
  }

  /** As of the last `update`. */
  get now(): number {
    return this.lastTime;
  }

  get isAsked(): boolean {
    return this.hasDroppedPoke || this.board.isPoked(this.worker);
  }

  /** Whether a thief has asked in vain. It may be asleep by now, so the worker must try again by itself. */
  get owesThief(): boolean {
    return this.hasDroppedPoke || (this.isHeld && this.board.isPoked(this.worker));
  }

  /** Call before a frame runs, with whether the deque has anything. */
  update(frame: Frame, hasOffers: boolean): void {
    this.earn();
    if (!hasOffers) this.allowIfCoarse(frame);
  }

  /** The same before a new one is queued. */
  noteChild(frame: Frame, hasOffers: boolean): void {
    this.earn();
    frame.suspendedAt = this.tick;
    if (!hasOffers) this.allowIfCoarse(frame);
  }

  allowsOffer(): boolean {
    return !this.isHeld && (this.tokens > 0 || this.board.isPoked(this.worker));
  }

  /** At a spawn in a loop, with the poll tripped: whether that happens so often that its children must be short. */
  wantsDealing(parent: Fiber): boolean {
    const now = this.clock.now();
    const isSame = parent.id === 0 ? parent.top === this.lastLoop : parent.id === this.lastLoop;
    this.quickStops = isSame && now - this.lastLoopStop < SHORT_CHILD ? this.quickStops + 1 : 0;
    this.lastLoop = parent.id === 0 ? parent.top : parent.id;
    this.lastLoopStop = now;
    return this.quickStops >= QUICK_STOPS_TO_DEAL && !this.isHeld;
  }

  noteRefusedCard(): void {
    this.quickStops = 0;
  }

  noteOffer(): void {
    this.hasDroppedPoke = false;
    this.board.clearPoke(this.worker);
  }

  /** Also for an attempt that failed, by the bytes that it had written. */
  chargeEncoding(bytes: number): void {
    const cost = 1 + bytes / BYTES_PER_TOKEN;
    if (this.tokens <= 0 && cost <= CHEAP_OFFER) return;
    const left = this.tokens - cost;
    this.tokens = Math.max(left, -1);
    this.debt = Math.min(MOST_DEBT, this.debt + this.tokens - left);
  }

  /** It leaves enough for the offer that the stop was for. Otherwise the least income would bring on the next stop. */
  chargeCapture(frames: number): void {
    if (this.tokens > 0) this.tokens = Math.max(Number.EPSILON, this.tokens - frames / FRAMES_PER_TOKEN);
  }

  /** For work that others could have had already, and that is only to be offered anew. */
  allow(offers: number): void {
    this.tokens += offers;
  }

  ensureToken(): void {
    this.tokens = Math.max(this.tokens, 1);
  }

  /** For a spawn, or a batch of children, of which nothing could be offered. If the poke stayed, every later spawn would stop as well. */
  dropPoke(): void {
    if (!this.board.isPoked(this.worker)) return;
    this.hasDroppedPoke = true;
    this.board.clearPoke(this.worker);
    this.board.tellSearchers();
  }

  renewDroppedPoke(): void {
    if (this.hasDroppedPoke) this.board.poke(this.worker);
    this.hasDroppedPoke = false;
  }

  /** Offers nothing until `release`. */
  hold(): void {
    this.heldUntil = this.clock.now() + LONGEST_HOLD;
  }

  release(): void {
    this.heldUntil = Number.NEGATIVE_INFINITY;
  }

  private earn(): void {
    const now = this.clock.now();
    const earned = (now - this.lastTime) * this.income;
    const repaid = Math.min(this.debt, earned);
    this.debt -= repaid;
    this.tokens = Math.min(MOST_TOKENS, this.tokens + earned - repaid);
    this.lastTime = now;
    this.tick = (now * TICKS_PER_MILLISECOND) & TICK_MASK;
  }

  /** What comes seldom is coarse, so its next children may be too, whatever the last ones cost. */
  private allowIfCoarse(frame: Frame): void {
    if (this.isLongAgo(this.visit(frame)) || this.isLongAgo(frame.suspendedAt))
      this.tokens = Math.max(this.tokens, COARSE_FRAME_TOKENS);
  }

  /** Gives the tick of the visit before. */
  private visit({ definition, site }: Frame): number {
    if (site < Phase.unstarted) return this.tick;
    let ticks = this.visits.get(definition);
    if (ticks === undefined) {
      ticks = [];
      this.visits.set(definition, ticks);
    }
    const last = ticks[site - Phase.unstarted] ?? this.tick - 2;
    ticks[site - Phase.unstarted] = this.tick;
    return last;
  }

  private isLongAgo(tick: number): boolean {
    return ((this.tick - tick) & TICK_MASK) > 1;
  }

  private get isHeld(): boolean {
    return this.lastTime < this.heldUntil;
  }
}
