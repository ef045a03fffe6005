import { FULFILLED, type Future } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { CALL_LIMIT, MAX_NATIVE_DEPTH, poll, SPAWN_LIMIT, stack, TRIPPED } from '../../coroutine/unwinding.ts';
import type { Deque } from '../../deque/deque.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import type { Pointer } from '../../shared/heap.ts';
import { StoredDefinitions } from '../../thread/stored-definitions.ts';
import { loadList, storeList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { sweepIfDue } from '../fibers/children.ts';
import { Fiber, Input, Place, Trait } from '../fibers/fiber.ts';
import { Frame, Phase } from '../fibers/frame.ts';
import { announceWork } from '../idle/wake.ts';
import type { Cells } from '../joins/cells.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { MAX_DEALT_ARGUMENT_BYTES, MAX_DEPTH, MOVING_ALLOWANCE_BYTES } from '../limits.ts';
import type { Appraiser } from '../stealing/appraiser.ts';
import type { Backlog } from '../stealing/backlog.ts';
import type { OfferPolicy } from '../stealing/offer-policy.ts';
import { attachCell, freeCard, isCell, OPEN, readCard, readResult, stateOf, writeCard } from './card.ts';

const ARGUMENTS = { purpose: 'frame', mostEncodedBytes: MAX_DEALT_ARGUMENT_BYTES, isOutlived: true } as const;
/** Few enough for the freed blocks to stay in this thread's own part of the heap. */
const CARDS_BETWEEN_HARVESTS = 12;

interface Dealt {
  readonly card: Pointer;
  readonly definition: Definition;
  readonly child: Fiber;
}

/**
 * Shares out a flat loop of short spawns. The parent stays, and keeps a deque of its next children stocked. That lasts only
 * while its frame runs: `gather` then makes an ordinary child of each that has no result. See ../README.md.
 */
export class Dealer {
  /** The fiber whose top frame has been resumed, and is running now. */
  parent: Fiber | undefined = undefined;
  /** Gathered children that nobody had taken, the last in serial order first. The worker must run them. */
  readonly leftOver: Fiber[] = [];
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly cells: Cells;
  private readonly outcomes: Outcomes;
  private readonly offers: OfferPolicy;
  private readonly backlog: Backlog;
  private readonly appraiser: Appraiser;
  private readonly cards: Deque;
  private readonly definitions: StoredDefinitions;
  /** Oldest first. */
  private readonly dealt: Dealt[] = [];
  private harvestAt = 0;

  constructor(
    thread: Thread,
    board: Board,
    cells: Cells,
    outcomes: Outcomes,
    offers: OfferPolicy,
    backlog: Backlog,
    appraiser: Appraiser,
  ) {
    this.appraiser = appraiser;
    this.definitions = new StoredDefinitions(thread);
    this.thread = thread;
    this.board = board;
    this.cells = cells;
    this.outcomes = outcomes;
    this.offers = offers;
    this.backlog = backlog;
    this.cards = thread.memory.cards(thread.index - FIRST_WORKER);
  }

  /** Gives the child's handle, or undefined if the spawn is to go the usual way. */
  deal(definition: Definition, args: unknown[], escapes: boolean): Future<unknown> | undefined {
    if (poll[CALL_LIMIT] === TRIPPED || !(stack.isDealing || this.begin(definition))) return undefined;
    if (this.cards.size() >= this.offers.mostCards) return undefined;
    if (this.dealt.length >= this.harvestAt) this.harvest();
    const parent = this.parent as Fiber;
    const card = this.cardFor(parent, definition, args);
    if (card === 0) {
      this.end();
      this.offers.noteRefusedCard();
      poll[SPAWN_LIMIT] = TRIPPED;
      return undefined;
    }
    const child = new Fiber(undefined, parent.lineage, parent.depth + 1);
    child.owner = parent;
    child.place = Place.dealt;
    if (escapes) child.mark(Trait.escapes);
    this.dealt.push({ card, definition, child });
    this.cards.push(card);
    announceWork(this.thread, this.board);
    return child;
  }

  end(): void {
    if (stack.isDealing) this.board.unmarkDealing(this.thread.index - FIRST_WORKER);
    stack.isDealing = false;
  }

  gather(): void {
    const { dealt, cards, cells, outcomes } = this;
    if (dealt.length === 0) return;
    const { heap } = this.thread.memory;
    const untaken: Fiber[] = [];
    while (cards.pop() !== 0) untaken.push(this.takeBack(dealt.pop() as Dealt));
    for (const { card, child } of dealt.splice(0)) {
      const cell = cells.create(outcomes.nextId());
      const state = attachCell(heap, card, cell);
      if (state === OPEN) this.adopt(child, cell);
      else {
        cells.free(cells.idOf(cell), cell);
        this.takeOutcome(card, child, state);
      }
    }
    for (const child of untaken.toReversed()) this.frame.addChild(child);
    this.leftOver.unshift(...untaken);
  }

  private get frame(): Frame {
    return this.parent?.top as Frame;
  }

  /** Whatever is older than the loop is coarser, and goes to the thief first. */
  private begin(child: Definition): boolean {
    if (this.appraiser.hasDear(child)) return false;
    if (!this.offers.wantsDealing(this.parent as Fiber) || !this.backlog.isAllOffered) return false;
    stack.isDealing = true;
    // Its list of handles is about to grow fast.
    (this.parent as Fiber).ensureExtras().bytesEncoded = MOVING_ALLOWANCE_BYTES;
    this.board.markDealing(this.thread.index - FIRST_WORKER);
    poll[SPAWN_LIMIT] = MAX_NATIVE_DEPTH;
    return true;
  }

  private cardFor({ lineage, depth }: Fiber, definition: Definition, args: unknown[]): Pointer {
    const { heap } = this.thread.memory;
    const stored = definition.compiled ? this.definitions.store(definition) : 0;
    const list = stored !== 0 && depth < MAX_DEPTH ? storeList(heap, args, ARGUMENTS) : 0;
    const card = list && writeCard(this.thread, stored, list, lineage?.rootId ?? 0, depth + 1);
    if (list !== 0 && card === 0) heap.free(list);
    return card;
  }

  /** Takes the outcomes that are there. */
  private harvest(): void {
    const { dealt } = this;
    const { heap } = this.thread.memory;
    let kept = 0;
    for (let i = 0; i < dealt.length; i++) {
      const state = stateOf(heap, dealt[i].card);
      if (state === OPEN) dealt[kept++] = dealt[i];
      else this.takeOutcome(dealt[i].card, dealt[i].child, state);
    }
    dealt.length = kept;
    this.harvestAt = kept + CARDS_BETWEEN_HARVESTS;
    sweepIfDue(this.outcomes, this.parent as Fiber, this.frame);
  }

  private takeOutcome(card: Pointer, child: Fiber, state: number): void {
    const { heap } = this.thread.memory;
    if (isCell(state)) this.adopt(child, state);
    else {
      child.place = Place.here;
      child.settle(FULFILLED, readResult(heap, card, state));
    }
    freeCard(this.thread, card);
  }

  private adopt(child: Fiber, cell: Pointer): void {
    const extras = child.ensureExtras();
    extras.id = this.cells.idOf(cell);
    extras.cell = cell;
    this.frame.addChild(child);
    child.leave();
  }

  /** Its arguments are read from the card, since the parent may have changed its own. */
  private takeBack({ card, definition, child }: Dealt): Fiber {
    const { heap } = this.thread.memory;
    const args = loadList(this.thread, readCard(heap, card).args);
    const isReady = args.state === FULFILLED;
    freeCard(this.thread, card);
    child.place = Place.here;
    child.top = isReady
      ? new Frame(definition, Phase.unstarted, args.take())
      : new Frame(definition, Phase.unpacking, []);
    if (!isReady) child.give(Input.awaited, args);
    return child;
  }
}
