import { type Future, PENDING } from '../base/future.ts';
import { randomBelow } from '../base/random.ts';
import { CALL_LIMIT, MAX_NATIVE_DEPTH, poll, SPAWN_LIMIT, TRIPPED } from '../coroutine/unwinding.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { Counter } from '../shared/counters.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { wastedBytes } from '../values/codec.ts';
import { Backlog } from './backlog.ts';
import { Notice } from './board.ts';
import { Cancellation } from './cancellation.ts';
import { Chaos } from './chaos.ts';
import type { Exchange } from './exchange.ts';
import { Execution } from './execution.ts';
import { type Fiber, Place, Trait } from './fiber.ts';
import { Fifo } from './fifo.ts';
import type { Frame } from './frame.ts';
import { Lanes } from './lanes.ts';
import { MAX_OFFERED_ARGUMENT_BYTES } from './limits.ts';
import { Moves } from './moves.ts';
import type { Outcomes } from './outcomes.ts';
import { Pace } from './pace.ts';
import { markStolen } from './parcel.ts';
import { Slices } from './slices.ts';
import { type Waiter, Waits } from './waits.ts';

/** Tasks that keep waking each other get this many turns before the backlog and paused tasks get one. */
const FAIRNESS_PERIOD = 256;
/** A busy worker starts a task from the inbox at most this often, in milliseconds. */
const INBOX_PERIOD = 1;
const REMINDER_PERIOD = 10;

export const workerSlot = threadSlot<Worker>();

export function workerOf(thread: Thread): Worker {
  return workerSlot.get(thread);
}

/** Chooses what one worker runs next. See README.md for how its parts fit together. */
export class Worker {
  readonly thread: Thread;
  readonly index: number;
  readonly isAlone: boolean;
  readonly exchange: Exchange;
  readonly outcomes: Outcomes;
  readonly pace: Pace;
  readonly backlog: Backlog;
  readonly lanes = new Lanes();
  readonly moves = new Moves(this);
  readonly waits = new Waits(this);
  readonly execution = new Execution(this);
  readonly slices = new Slices(this);
  readonly cancellation: Cancellation;
  readonly paused = new Fifo<Future<void>>();
  /** Rises whenever a task runs. */
  steps = 0;
  steals = 0;
  private readonly chaos: Chaos | undefined;
  private readonly ready = new Fifo<Fiber>();
  private next: Fiber | undefined = undefined;
  /** Whether `next` is at its first stop, and whether it was let go on from there ahead of more urgent work. */
  private hasJustStarted = false;
  private isHoldingUp = false;
  private idle = false;
  private searching = false;
  private turns = 0;
  private inboxServedAt = 0;
  private remindedAt = Number.NEGATIVE_INFINITY;

  constructor(exchange: Exchange, outcomes: Outcomes) {
    const { thread } = exchange;
    const { nodes, workers, chaos } = thread.settings;
    this.thread = thread;
    this.index = thread.index - FIRST_WORKER;
    this.isAlone = nodes * workers === 1;
    this.exchange = exchange;
    this.outcomes = outcomes;
    this.pace = new Pace(thread.clock, exchange.board, this.index, nodes * workers - 1);
    this.backlog = new Backlog(this);
    this.cancellation = new Cancellation(this);
    this.chaos = chaos === undefined ? undefined : new Chaos(thread, chaos);
  }

  get pendingPromises(): number {
    return this.waits.pendingPromises;
  }

  get readyCount(): number {
    return this.ready.length;
  }

  /** Reads the mail and runs one fiber to its next stop. Gives false if there was nothing to do. */
  step(maySteal = true): boolean {
    const hadMail = this.thread.post.drain();
    this.backlog.endBatch();
    if (this.slices.isOver) this.slices.end();
    const fiber = this.choose(maySteal);
    if (fiber === undefined) {
      if (this.ready.length > 0) return true;
      if (!this.idle) this.becomeIdle();
      return hadMail;
    }
    if (this.idle) this.becomeBusy();
    this.steps++;
    if (!this.isAlone) this.shareBefore(fiber);
    if (this.sendAwayAtRandom(fiber)) return true;
    const { isUnstarted } = fiber;
    this.lanes.heir = fiber;
    const next = this.execution.advance(fiber);
    if (next !== undefined) this.lanes.heir = next;
    this.hasJustStarted = isUnstarted && next === fiber;
    // It blocks at once. Otherwise it might be put aside, where it would not be woken but lie behind later work.
    this.next = next?.isWaiting ? this.execution.advance(next) : next;
    return true;
  }

  /** Whether it has no task that it could run. */
  isIdle(): boolean {
    return this.next === undefined && this.ready.length + this.paused.length === 0 && this.backlog.isEmpty;
  }

  /** The last look before sleeping. */
  hasWork(): boolean {
    return !this.isIdle() || this.thread.post.hasMail() || this.hasSharedWork();
  }

  /** While an idle worker is searching, new work wakes no other. It must call `hasWork` between stopping and sleeping. */
  setSearching(searching: boolean): void {
    if (searching !== this.searching) this.exchange.board.countSearcher(searching ? 1 : -1);
    this.searching = searching;
  }

  waiting(): Waiter[] {
    return this.waits.list();
  }

  makeReady(fiber: Fiber): void {
    this.ready.push(fiber);
    this.noteNewWork();
  }

  /** The work may have been made by a promise or timer while this worker sleeps, or by a task that now runs on. */
  noteNewWork(): void {
    if (this.idle) this.thread.memory.doorbell(this.thread.index).ring();
    else if (this.execution.running !== undefined) this.slices.limitIfOthersWait();
  }

  /** Makes sure that no copy of the fiber can run elsewhere. Gives false if one may. */
  reclaim(fiber: Fiber): boolean {
    if (fiber.place === Place.offered) return this.backlog.withdraw(fiber);
    if (fiber.place === Place.parked) this.waits.unpark(fiber);
    return fiber.place !== Place.away;
  }

  /** The fiber has gone on elsewhere. */
  depart(fiber: Fiber): void {
    this.outcomes.residents.remove(fiber);
    fiber.leave();
  }

  /** At a spawn whose child has not started: puts one of the two aside, and gives the one to run. */
  divide(parent: Fiber, child: Fiber): Fiber {
    const { backlog } = this;
    if (backlog.offerOldest()) {
      if (backlog.pushOffered(parent)) return child;
      const copied = this.moves.copyArguments(child.top as Frame, MAX_OFFERED_ARGUMENT_BYTES);
      if (copied && backlog.pushOffered(child)) return parent;
      this.pace.chargeOffer(copied ? 0 : wastedBytes());
      this.remindThieves();
    }
    backlog.push(parent);
    return child;
  }

  /** Sets the depths at which the fiber that is about to run comes back. */
  armPoll(fiber: Fiber): void {
    const limit = fiber.has(Trait.cancelled) ? TRIPPED : (this.chaos?.depthLimit() ?? MAX_NATIVE_DEPTH);
    setLimit(CALL_LIMIT, limit);
    setLimit(SPAWN_LIMIT, limit);
    this.slices.limitIfOthersWait();
    // Whoever tripped the limits just before they were set has left a reason, which is seen now.
    if (this.isHoldingUp || this.thread.post.hasMail() || this.slices.isOver)
      poll[CALL_LIMIT] = poll[SPAWN_LIMIT] = TRIPPED;
    else if (this.backlog.wantsOffer()) poll[SPAWN_LIMIT] = TRIPPED;
  }

  private choose(maySteal: boolean): Fiber | undefined {
    const { next, backlog, lanes } = this;
    this.next = undefined;
    // It goes behind those that are ready, which may be tied: if it runs long, no other worker could have them.
    const root = this.takeOverdueRoot();
    if (root !== undefined) this.ready.push(root);
    // One that has tied itself as it started goes on to its next site. Put aside, it could start on no other worker.
    this.isHoldingUp = this.hasJustStarted && this.ready.length > 0 && next?.top?.isTied() === true;
    if (this.isHoldingUp) return next;
    if (this.slices.isRotationDue()) {
      if (next !== undefined) backlog.push(next);
      backlog.rotate();
      return backlog.pop() ?? this.findOtherWork(maySteal);
    }
    const lane = lanes.current;
    const urgent = this.takeReady();
    if (urgent === undefined) return next ?? backlog.pop() ?? this.findOtherWork(maySteal);
    if (next === undefined) return urgent;
    backlog.push(next, lane);
    if (lanes.current === lane) lanes.current = lanes.open();
    return urgent;
  }

  private takeOverdueRoot(): Fiber | undefined {
    if (this.exchange.board.urgentParcels === 0 || this.isIdle()) return undefined;
    if (this.thread.clock.now() < this.inboxServedAt + INBOX_PERIOD) return undefined;
    return this.fromInbox(this.exchange.takeDueFromInbox());
  }

  private takeReady(): Fiber | undefined {
    if (this.ready.length + this.paused.length === 0) return undefined;
    if (++this.turns % FAIRNESS_PERIOD !== 0) return this.lanes.enter(this.ready.shift());
    this.paused.shift()?.resolve();
    return this.backlog.pop() ?? this.lanes.enter(this.ready.shift());
  }

  private findOtherWork(maySteal: boolean): Fiber | undefined {
    // Popping may have found fibers stolen, and the outcomes that others here were waiting for.
    const found =
      this.ready.shift() ?? this.fromInbox(this.exchange.takeFromInbox()) ?? (maySteal ? this.steal() : undefined);
    if (found !== undefined) return this.lanes.enter(found);
    while (this.ready.length === 0 && this.paused.length > 0 && !this.resumePaused()) {}
    return this.lanes.enter(this.ready.shift());
  }

  private resumePaused(): boolean {
    const pause = this.paused.shift() as Future<void>;
    const wasPending = pause.state === PENDING;
    pause.resolve();
    return wasPending;
  }

  private fromInbox(parcel: number): Fiber | undefined {
    if (parcel === 0) return undefined;
    this.inboxServedAt = this.thread.clock.now();
    return this.moves.unwrap(parcel);
  }

  private steal(): Fiber | undefined {
    const { memory, random, index } = this.thread;
    const first = randomBelow(random, memory.workers);
    for (let offset = 0; offset < memory.workers; offset++) {
      const victim = (first + offset) % memory.workers;
      if (victim === this.index) continue;
      const deque = memory.deque(victim);
      const parcel = deque.steal();
      if (deque.size() === 0) this.exchange.board.poke(victim);
      if (parcel === 0) continue;
      this.steals++;
      markStolen(memory.heap, parcel);
      memory.counters(index)[Counter.steals]++;
      return this.moves.unwrap(parcel);
    }
    return undefined;
  }

  /** A poke was used up with nothing offered, and a thief in its deepest sleep would never send another. */
  private remindThieves(): void {
    const now = this.thread.clock.now();
    if (now < this.remindedAt + REMINDER_PERIOD) return;
    this.remindedAt = now;
    this.thread.memory.wakeOneWorker();
  }

  private hasSharedWork(): boolean {
    const { memory } = this.thread;
    if (!memory.inbox.isEmpty()) return true;
    for (let other = 0; other < memory.workers; other++) if (memory.deque(other).size() > 0) return true;
    return false;
  }

  /** Work that was left to this worker, and that it has not taken, is passed on to a sleeper. */
  private becomeBusy(): void {
    const { exchange, searching } = this;
    this.idle = false;
    exchange.board.markBusy(this.index);
    this.setSearching(false);
    if (searching && this.thread.memory.sleepingWorkers() > 0 && this.hasSharedWork()) exchange.announceWork();
  }

  private becomeIdle(): void {
    this.idle = true;
    this.lanes.heir = undefined;
    this.exchange.board.markIdle(this.index, this.thread.clock.now());
    this.exchange.giveNotice(Notice.workerIdle);
  }

  /** The fiber may run long without a stop, so whatever else this worker has is first made available to others. */
  private shareBefore(fiber: Fiber): void {
    const { backlog, lanes, pace, ready } = this;
    if (fiber.isWaiting) return;
    pace.update();
    if (!backlog.hasOffers) pace.grantTo(fiber.top as Frame);
    this.waits.parkJoiners();
    while (backlog.offerOldest() && ready.length > 0 && backlog.pushOffered(ready.peek() as Fiber, lanes.open()))
      ready.shift();
  }

  private sendAwayAtRandom(fiber: Fiber): boolean {
    const node = this.chaos?.destination();
    const parcel = node === undefined ? 0 : this.moves.wrap(fiber);
    if (node === undefined || parcel === 0) return false;
    // A task that has not started is moved as a thief would move it, so it displaces nothing where it lands.
    if (fiber.isUnstarted && !fiber.has(Trait.root)) markStolen(this.thread.memory.heap, parcel);
    this.depart(fiber);
    this.exchange.dispatch(node, parcel);
    return true;
  }
}

function setLimit(word: number, limit: number): void {
  if (poll[word] !== limit) Atomics.store(poll, word, limit);
}
