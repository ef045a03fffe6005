import { CALL_LIMIT, MAX_NATIVE_DEPTH, poll, SPAWN_LIMIT, TRIPPED } from '../coroutine/unwinding.ts';
import { isLoading } from '../modules/loading.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { WorkerCounter } from '../shared/counters.ts';
import type { Helper } from '../thread/teams.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { type Board, Notice } from './board.ts';
import { Dealer } from './dealing/dealer.ts';
import { Taker } from './dealing/taker.ts';
import { Cancellation } from './fibers/cancellation.ts';
import { DirectCalls } from './fibers/direct-calls.ts';
import { Endings } from './fibers/ending.ts';
import { Execution } from './fibers/execution.ts';
import { type Fiber, Place, Trait } from './fibers/fiber.ts';
import { type Frame, Phase } from './fibers/frame.ts';
import { Waits } from './fibers/waits.ts';
import { announceWork, giveNotice } from './idle/wake.ts';
import type { Cells } from './joins/cells.ts';
import type { Outcomes } from './joins/outcomes.ts';
import { Appraiser } from './stealing/appraiser.ts';
import { Backlog } from './stealing/backlog.ts';
import { Chaos } from './stealing/chaos.ts';
import type { Inbox } from './stealing/inbox.ts';
import { Moves } from './stealing/moves.ts';
import { OfferPolicy } from './stealing/offer-policy.ts';
import { isStolen } from './stealing/parcel.ts';
import { Stays } from './stealing/stays.ts';
import { Takings } from './stealing/takings.ts';
import { Teams } from './stealing/teams.ts';
import { hasHeldOffers, hasOffersOnNode, steal } from './stealing/thief.ts';
import { Guests } from './turns/guests.ts';
import { Lanes } from './turns/lanes.ts';
import { Slice } from './turns/slices.ts';
import { Turns } from './turns/turns.ts';
import { WorkerTasks } from './worker-tasks.ts';

export const workerSlot = threadSlot<Worker>();

export function workerOf(thread: Thread): Worker {
  return workerSlot.get(thread);
}

/** Joins the parts of one worker's scheduler, and finds it its next step. See README.md. */
export class Worker {
  readonly board: Board;
  readonly outcomes: Outcomes;
  readonly slice: Slice;
  readonly turns: Turns;
  readonly waits: Waits;
  readonly execution: Execution;
  readonly tasks: WorkerTasks;
  readonly teams: Teams;
  /** Rises whenever a task runs. */
  steps = 0;
  steals = 0;
  private readonly thread: Thread;
  private readonly index: number;
  private readonly inbox: Inbox;
  private readonly lanes = new Lanes();
  private readonly guests: Guests;
  private readonly offers: OfferPolicy;
  private readonly appraiser: Appraiser;
  private readonly moves: Moves;
  private readonly backlog: Backlog;
  private readonly cancellation: Cancellation;
  private readonly takings: Takings;
  private readonly directCalls: DirectCalls;
  private readonly chaos: Chaos | undefined;
  private readonly dealer: Dealer | undefined;
  private helper: Helper | undefined = undefined;
  /** Kept only where other nodes are robbed, or for `--stats`. */
  private busySince = -1;
  private idle = false;
  private searching = false;

  constructor(thread: Thread, board: Board, inbox: Inbox, cells: Cells, outcomes: Outcomes) {
    const { settings, clock, post } = thread;
    const { lanes } = this;
    const index = thread.index - FIRST_WORKER;
    const reclaim = (fiber: Fiber): boolean => this.reclaim(fiber);
    const noteNewWork = (): void => this.noteNewWork();
    const armPoll = (fiber: Fiber): void => this.armPoll(fiber);
    const offers = new OfferPolicy(settings, clock, board, index);
    const stays = new Stays(thread, board, offers);
    const takings = new Takings(clock, stays);
    const appraiser = new Appraiser(thread, board, offers, stays, outcomes);
    const moves = new Moves(thread, outcomes, offers, appraiser, takings, reclaim, (fiber) =>
      cancellation.checkArrival(fiber),
    );
    const backlog = new Backlog(thread, board, lanes, offers, moves, outcomes);
    appraiser.onVerdict = () => backlog.reconsider();
    const turns = new Turns(backlog, lanes);
    const waits = new Waits(thread, cells, outcomes, moves, (fiber) => this.makeReady(fiber));
    const cancellation = new Cancellation(post, outcomes.residents, offers, waits, turns, reclaim);
    const endings = new Endings(outcomes, cancellation, moves, lanes, appraiser, takings, reclaim);
    const parts = { thread, cells, outcomes, offers, moves, backlog, waits, cancellation };
    const deals = settings.nodes === 1 && settings.workers > 1;
    const dealer = deals ? new Dealer(thread, board, cells, outcomes, offers, backlog, appraiser) : undefined;
    const execution = new Execution({ ...parts, appraiser, takings, endings, dealer, reclaim, armPoll });
    this.thread = thread;
    this.index = index;
    this.board = board;
    this.inbox = inbox;
    this.outcomes = outcomes;
    this.offers = offers;
    this.appraiser = appraiser;
    this.moves = moves;
    this.takings = takings;
    this.backlog = backlog;
    this.cancellation = cancellation;
    this.turns = turns;
    this.guests = new Guests(clock, lanes, turns);
    this.waits = waits;
    this.execution = execution;
    this.slice = new Slice(thread, board);
    const directCalls = new DirectCalls(execution, this.slice, clock, settings.chaos !== undefined);
    this.directCalls = directCalls;
    const { paused } = turns;
    this.tasks = new WorkerTasks({
      ...parts,
      board,
      stays,
      appraiser,
      inbox,
      execution,
      directCalls,
      paused,
      noteNewWork,
    });
    this.teams = new Teams(thread, board, cells, outcomes, offers, execution, stays);
    this.dealer = dealer;
    if (dealer !== undefined) {
      outcomes.gatherCards = () => dealer.gather();
      this.teams.helpers.push(new Taker(thread, board, this.teams, takings));
    }
    this.chaos = settings.chaos === undefined ? undefined : new Chaos(thread, lanes, settings.chaos);
  }

  /** Reads the mail and runs one fiber to its next stop, or one chunk of a team's loop. Gives false if there was nothing to do. */
  step(maySteal = true): boolean {
    const { turns } = this;
    if (this.helper?.isSeated) return this.help(this.helper);
    const hadMail = this.thread.post.drain();
    this.backlog.endBatch();
    this.guests.noteStep();
    if (this.slice.isOver) this.endSlice();
    else if (this.board.urgentParcels > 0 && this.mayMakeRoom()) this.admitParcels();
    let fiber = turns.choose() ?? this.takeFromInbox();
    if (fiber === undefined && maySteal && this.beginHelping()) return true;
    fiber ??= (maySteal ? this.steal() : undefined) ?? turns.resumePaused();
    if (fiber !== undefined) {
      this.appraiser.enterScheduler();
      this.run(fiber);
      this.appraiser.leaveScheduler();
    } else if (!this.idle) this.becomeIdle();
    return fiber !== undefined || hadMail;
  }

  /** The last look before sleeping. */
  hasWork(): boolean {
    if (!this.turns.isEmpty || this.thread.post.hasMail() || this.hasWorkToSteal()) return true;
    return !this.inbox.isEmpty && !this.leavesInboxToAnother();
  }

  /** Whether it may steal soon what it may not now. Nothing will wake it for that. */
  get mustWaitToSteal(): boolean {
    return this.takings.isResting || hasHeldOffers(this.thread, this.board);
  }

  /** While an idle worker is searching, new work wakes no other. It must call `hasWork` between stopping and sleeping. */
  setSearching(searching: boolean): void {
    if (searching !== this.searching) this.board.countSearcher(searching ? 1 : -1);
    this.searching = searching;
  }

  /** For a fiber that this worker has made of a message. */
  admit(fiber: Fiber): void {
    this.outcomes.residents.add(fiber);
    this.cancellation.checkArrival(fiber);
    this.makeReady(fiber);
    // It may be spinning in a task, or between two looks at its own fibers.
    this.thread.memory.tripPoll(this.thread.index);
  }

  private run(fiber: Fiber): void {
    if (this.idle) this.becomeBusy();
    this.steps++;
    if (this.offers.window > 0 && !fiber.isWaiting) this.shareBefore(fiber);
    if (this.chaos?.sendsAway(fiber, this.moves, this.outcomes, this.inbox)) return;
    const { isUnstarted } = fiber;
    this.lanes.heir = fiber;
    const next = this.execution.advance(fiber);
    this.goOnWith(next, isUnstarted && next === fiber);
  }

  private beginHelping(): boolean {
    this.helper = this.teams.helpers.find((helper) => helper.join());
    if (this.helper === undefined) return false;
    if (this.idle) this.becomeBusy();
    this.steps++;
    this.steals++;
    return true;
  }

  private help(helper: Helper): true {
    this.steps++;
    const mustLeave = this.turns.hasFibers || this.thread.post.hasMail() || this.slice.isOver;
    const next = this.execution.help(helper, mustLeave);
    if (next !== undefined) this.goOnWith(next, false);
    return true;
  }

  private goOnWith(next: Fiber | undefined, hasJustStarted: boolean): void {
    if (next !== undefined) this.lanes.heir = next;
    // It blocks at once. Otherwise it might be put aside, where it would not be woken but lie behind later work.
    if (next?.isWaiting) next = this.execution.advance(next);
    const leftOver = this.dealer?.leftOver;
    if (leftOver === undefined || leftOver.length === 0) {
      this.turns.goOnWith(next, hasJustStarted);
      return;
    }
    // These come first in serial order.
    this.backlog.endBatch();
    if (next !== undefined) this.backlog.push(next);
    for (const child of leftOver.splice(0)) this.backlog.push(child);
  }

  /** The fiber may run long without a stop, so whatever else this worker has is first made available to others. */
  private shareBefore(fiber: Fiber): void {
    this.offers.update(fiber.top as Frame, this.backlog.hasOffers);
    this.waits.parkJoiners();
    this.turns.offerSpareFibers();
    this.backlog.dropPokeIfInVain();
  }

  /** Sets the depths at which the fiber that is about to run comes back. */
  private armPoll(fiber: Fiber): void {
    const limit = fiber.has(Trait.cancelled) ? TRIPPED : (this.chaos?.depthLimit() ?? MAX_NATIVE_DEPTH);
    setLimit(CALL_LIMIT, limit);
    setLimit(SPAWN_LIMIT, limit);
    if (this.doOthersWait()) this.slice.limit();
    else if (!this.directCalls.needLimit) this.slice.lift();
    // Whoever tripped the limits just before they were set has left a reason, which is seen now.
    if (this.turns.isHoldingUp || this.thread.post.hasMail() || this.slice.isOver)
      poll[CALL_LIMIT] = poll[SPAWN_LIMIT] = TRIPPED;
    else if (this.backlog.wantsOffer()) poll[SPAWN_LIMIT] = TRIPPED;
  }

  /** A task that holds nothing up is never stopped. */
  private doOthersWait(): boolean {
    const { waits } = this;
    if (this.turns.isContested || waits.pendingPromises > 0 || this.offers.owesThief || isLoading()) return true;
    return !waits.isEmpty && this.backlog.hasAwaitedOffers;
  }

  private endSlice(): void {
    this.slice.begin();
    this.directCalls.endSlice();
    this.offers.renewDroppedPoke();
    this.backlog.findStolen();
    this.turns.endSlice();
    this.guests.endSlice();
    if (!this.turns.isEmpty) this.admitParcels();
  }

  private mayMakeRoom(): boolean {
    return !this.turns.isEmpty && this.guests.hasRoom && !this.board.hasIdleWorker(this.index);
  }

  /** Roots may be queued by the thousand, so it stops at the first parcel that was not stolen. */
  private admitParcels(): void {
    for (let parcel = this.inbox.takeDue(); parcel !== 0; parcel = this.inbox.takeDue()) {
      const wasStolen = isStolen(this.thread.memory.heap, parcel);
      this.guests.noteAdmission();
      this.makeReady(this.moves.unwrap(parcel));
      if (!wasStolen) return;
    }
  }

  private takeFromInbox(): Fiber | undefined {
    if (this.inbox.isEmpty || this.leavesInboxToAnother()) return undefined;
    return this.receive(this.inbox.take());
  }

  /** A task that waits here could not go on while a root computes, so the root goes to an idle worker with no such task. */
  private leavesInboxToAnother(): boolean {
    if (this.waits.isEmpty || this.board.urgentParcels === 0) return false;
    const other = this.board.findFreeWorker(this.index);
    if (other >= 0) this.thread.memory.doorbell(FIRST_WORKER + other).ring();
    return other >= 0;
  }

  private steal(): Fiber | undefined {
    const { takings } = this;
    const parcel = takings.isResting ? 0 : steal(this.thread, this.board);
    if (parcel === 0) return undefined;
    this.steals++;
    if (this.chaos === undefined) takings.open();
    const began = takings.beginCopy();
    const fiber = this.receive(parcel) as Fiber;
    const { definition, site, locals } = fiber.top as Frame;
    takings.noteArguments(began, definition, site === Phase.unstarted ? locals : []);
    return fiber;
  }

  private receive(parcel: number): Fiber | undefined {
    return parcel === 0 ? undefined : this.lanes.enter(this.moves.unwrap(parcel));
  }

  private hasWorkToSteal(): boolean {
    return this.teams.helpers.some((helper) => helper.hasWork()) || hasOffersOnNode(this.thread);
  }

  private makeReady(fiber: Fiber): void {
    this.turns.ready.push(fiber);
    this.noteNewWork();
  }

  /** The work may have been made by a promise or timer while this worker sleeps, or by a task that now runs on. */
  private noteNewWork(): void {
    if (this.idle) this.thread.memory.doorbell(this.thread.index).ring();
    else if (this.execution.running !== undefined && this.doOthersWait()) this.slice.limit();
  }

  /** Makes sure that no copy of the fiber can run elsewhere. Gives false if one may. */
  private reclaim(fiber: Fiber): boolean {
    if (fiber.place === Place.offered) return this.backlog.withdraw(fiber);
    if (fiber.place === Place.parked) this.waits.unpark(fiber);
    return fiber.place !== Place.away;
  }

  /** Work that was left to this worker, and that it has not taken, is passed on. */
  private becomeBusy(): void {
    const { thread, board } = this;
    this.idle = false;
    if (thread.settings.nodes > 1 || thread.settings.observe !== undefined) this.busySince = thread.clock.now();
    board.markBusy(this.index);
    this.setSearching(false);
    this.inbox.passOn();
    if (thread.memory.sleepingWorkers() > 0 && this.hasWorkToSteal()) announceWork(thread, board);
  }

  private becomeIdle(): void {
    const { thread, board } = this;
    this.idle = true;
    this.lanes.heir = undefined;
    this.takings.close();
    const now = thread.clock.now();
    if (this.busySince >= 0) {
      board.noteWorked(this.index, now - this.busySince);
      thread.memory.counters(thread.index)[WorkerCounter.busy] += now - this.busySince;
    }
    board.markIdle(this.index, now, this.waits.isEmpty);
    giveNotice(thread, board, Notice.workerIdle);
  }
}

function setLimit(word: number, limit: number): void {
  if (poll[word] !== limit) Atomics.store(poll, word, limit);
}
