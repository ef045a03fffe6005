import { allOf } from '../../base/all-of.ts';
import { FULFILLED, type Future, PENDING } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { FINISHED_SITE } from '../../coroutine/support/results.ts';
import { CALL_LIMIT, NO_LOCALS, poll, stack, suspend, TRIPPED } from '../../coroutine/unwinding.ts';
import { internalTask } from '../../modules/registry.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import { Counter } from '../../shared/counters.ts';
import type { Pointer } from '../../shared/heap.ts';
import { StoredDefinitions } from '../../thread/stored-definitions.ts';
import { isEncoded, loadList } from '../../thread/stored-list.ts';
import type { Helper, TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { CARDS_IN_A_TASK, TRIVIAL_TASK } from '../idle/idle-policy.ts';
import type { Takings } from '../stealing/takings.ts';
import { attachCell, freeCard, OPEN, readCard, stateOf, writeResult } from './card.ts';

/** Runs the cards that other workers deal. A card becomes a fiber only if it must stop, or its result does not fit. */
export class Taker implements Helper {
  isSeated = false;
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly host: TeamHost;
  private readonly takings: Takings;
  private readonly definitions: StoredDefinitions;
  private dealer = 0;
  private card: Pointer = 0;
  /** What the last card needed and this worker did not have, such as its module. */
  private missing: Future<unknown> | undefined = undefined;

  constructor(thread: Thread, board: Board, host: TeamHost, takings: Takings) {
    this.takings = takings;
    this.thread = thread;
    this.board = board;
    this.host = host;
    this.definitions = new StoredDefinitions(thread);
  }

  hasWork(): boolean {
    return this.findDealer() >= 0;
  }

  join(): boolean {
    const dealer = this.findDealer();
    if (dealer < 0 || this.takings.isResting) return false;
    this.dealer = dealer;
    if (!this.takeCard()) return false;
    this.takings.open();
    this.host.noteArrivalFrom(dealer);
    return true;
  }

  /** It goes on with the same dealer for as long as the cards are worth their cost. */
  work(mustLeave: boolean): void {
    const { clock, observer } = this.thread;
    for (let start = clock.now(), count = 1; this.runCard(); count++) {
      this.isSeated = false;
      if (mustLeave || poll[CALL_LIMIT] === TRIPPED || observer !== undefined) return;
      if (count % CARDS_IN_A_TASK === 0) {
        const now = clock.now();
        if (now - start < TRIVIAL_TASK || !this.takings.mayGoOn()) return;
        start = now;
      }
      if (!this.takeCard()) return;
    }
  }

  becomeChild(): Pointer {
    const { host, card } = this;
    const { heap } = this.thread.memory;
    const cell = host.createCell();
    this.isSeated = false;
    if (attachCell(heap, card, cell) === OPEN) return cell;
    const given = stateOf(heap, card);
    host.freeCell(cell);
    freeCard(this.thread, card);
    return given;
  }

  beforeSleep(): void {
    if (this.missing?.state !== PENDING) this.board.stopDealers();
  }

  private findDealer(): number {
    const { memory, index } = this.thread;
    if (this.missing?.state === PENDING) return -1;
    for (let offset = 1; offset < memory.workers; offset++) {
      const worker = (index - FIRST_WORKER + offset) % memory.workers;
      if (memory.cards(worker).size() > 0) return worker;
    }
    return -1;
  }

  private takeCard(): boolean {
    const { memory, index } = this.thread;
    this.card = memory.cards(this.dealer).steal();
    this.isSeated = this.card !== 0;
    if (this.isSeated) memory.counters(index)[Counter.steals]++;
    return this.isSeated;
  }

  /** Gives false if the child is on the trail. */
  private runCard(): boolean {
    const { thread, card } = this;
    const { heap } = thread.memory;
    const contents = readCard(heap, card);
    const stored = this.definitions.load(contents.definition);
    const isCopy = isEncoded(heap, contents.args);
    const began = isCopy ? this.takings.beginCopy() : 0;
    const args = loadList(thread, contents.args);
    if (stored.state !== FULFILLED || args.state !== FULFILLED) return this.startLate(contents, allOf([stored, args]));
    const definition = (stored.value as Definition[])[0];
    if (isCopy) this.takings.noteArguments(began, definition, args.value as unknown[]);
    this.host.actFor(contents, definition);
    const result = definition.fast(1, ...(args.value as unknown[]));
    if (!stack.unwinding && writeResult(heap, card, result)) return true;
    if (stack.trail.length === 0) suspend(definition, FINISHED_SITE, NO_LOCALS, result);
    return false;
  }

  private startLate(task: { rootId: number; depth: number }, missing: Future<unknown>): false {
    this.missing = missing;
    missing.subscribe(() => this.host.wake());
    this.host.actFor(task, LATE_CARD);
    suspend(LATE_CARD, 0, NO_LOCALS, missing);
    return false;
  }
}

const LATE_CARD: Definition = internalTask('scheduler.lateCard', {
  name: 'spawn',
  kind: 'async',
  tied: 'it waits for what its worker lacks',
  resume(_site, _locals, failed, value) {
    if (failed) throw value;
    const [[definition], args] = value as [[Definition], unknown[]];
    // If the child is captured, its frame takes the place of this one.
    return definition.fast(1, ...args);
  },
});
