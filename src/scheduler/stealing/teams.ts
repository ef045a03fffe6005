import type { Definition } from '../../coroutine/definition.ts';
import { addressOf, FIRST_WORKER } from '../../net/address.ts';
import type { Helper, TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Board, NEWS } from '../board.ts';
import type { Execution } from '../fibers/execution.ts';
import { type Fiber, handleTo } from '../fibers/fiber.ts';
import type { TaskScope } from '../fibers/task-scope.ts';
import { announceWork } from '../idle/wake.ts';
import type { Cells } from '../joins/cells.ts';
import { isForcible } from '../joins/ids.ts';
import { type Outcomes, plainResultIn } from '../joins/outcomes.ts';
import { sendErrand } from '../remote/errands.ts';
import type { OfferPolicy } from './offer-policy.ts';
import type { Stays } from './stays.ts';

/** What one worker's scheduler does for the teams that run loops. See loops/README.md. */
export class Teams implements TeamHost {
  readonly helpers: Helper[] = [];
  /** A simulated step cannot wait for another, so only a real thread's work loop puts spins here. */
  awaitChange: TeamHost['awaitChange'] = () => false;
  awaitNews: TeamHost['awaitNews'] = () => false;
  /** Spins, and reads the links, until a word of the heap is not 0. Says whether it is not. */
  awaitRemote = (_word: number, _patience: number): boolean => false;
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly cells: Cells;
  private readonly outcomes: Outcomes;
  private readonly offers: OfferPolicy;
  private readonly execution: Execution;
  private readonly stays: Stays;

  constructor(
    thread: Thread,
    board: Board,
    cells: Cells,
    outcomes: Outcomes,
    offers: OfferPolicy,
    execution: Execution,
    stays: Stays,
  ) {
    this.thread = thread;
    this.board = board;
    this.cells = cells;
    this.outcomes = outcomes;
    this.offers = offers;
    this.execution = execution;
    this.stays = stays;
  }

  get rootId(): number {
    return this.execution.runningRootId;
  }

  get mayLead(): boolean {
    return !isForcible(this.rootId);
  }

  get depth(): number {
    return (this.execution.running as Fiber).depth;
  }

  actFor({ rootId, depth }: { rootId: number; depth: number }, body: Definition): void {
    const fiber = this.execution.running as Fiber;
    if (fiber.lineage?.rootId !== rootId) fiber.lineage = { rootId, near: false };
    fiber.depth = depth;
    this.thread.observer?.enter(body);
  }

  noteArrivalFrom(worker: number): void {
    const { observer, clock, settings } = this.thread;
    observer?.arrived({
      sender: addressOf(settings.node, FIRST_WORKER + worker),
      sentAt: clock.now(),
      wasStolen: true,
      hadStarted: false,
    });
  }

  noteIdleTime(body: Definition, time: number, explain: () => string): void {
    this.stays.noteIdleTime(body, time, explain);
  }

  news(): number {
    return Atomics.load(this.board.words, NEWS);
  }

  announce(): void {
    announceWork(this.thread, this.board);
  }

  forestallPokes(): void {
    this.board.markPoked(this.thread.index - FIRST_WORKER);
  }

  allowOffers(count: number): void {
    this.offers.allow(count);
  }

  interrupt(worker: number): void {
    this.board.interrupt(worker);
  }

  wake(): void {
    this.thread.memory.doorbell(this.thread.index).ring();
  }

  createCell(): number {
    return this.cells.create(this.outcomes.nextId());
  }

  freeCell(cell: number): void {
    this.cells.free(this.cells.idOf(cell), cell);
  }

  sendErrand(node: number, depth: number, argument: Uint8Array): number {
    const id = this.outcomes.nextId();
    const cell = this.cells.create(id);
    sendErrand(this.thread, node, { id, cell, rootId: this.rootId, depth: this.depth + depth + 1 }, argument);
    return cell;
  }

  awaitErrand(cell: number, patience: number): { value: unknown } | undefined {
    const { cells } = this;
    if (!cells.looksSettled(cell) && !this.awaitRemote(cells.outcomeWordOf(cell), patience)) return undefined;
    const id = cells.idOf(cell);
    const result = plainResultIn(cells.read(id, cell) as Uint8Array);
    if (result !== undefined) cells.free(id, cell);
    return result;
  }

  adopt(cell: number): Fiber {
    const { fiber, frame } = this.execution.scopeOfRunningCall() as TaskScope;
    const child = handleTo(this.cells.idOf(cell), cell);
    child.owner = fiber;
    frame.addChild(child);
    return child;
  }
}
