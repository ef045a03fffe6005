import { FULFILLED, type Future } from '../../base/future.ts';
import { consume, nodeBoundIn, retain } from '../../frozen/deposits.ts';
import { nodeOf } from '../../net/address.ts';
import { Counter, WorkerCounter } from '../../shared/counters.ts';
import type { Thread } from '../../thread/thread.ts';
import { allPrimitive, needsOf, tryEncodeList, wasTooLarge, wastedBytes } from '../../values/codec.ts';
import { RootCards } from '../dealing/root-cards.ts';
import { sweepIfDue } from '../fibers/children.ts';
import { Fiber, Input, Trait } from '../fibers/fiber.ts';
import { Frame, Phase } from '../fibers/frame.ts';
import { type Reclaim, TaskScope } from '../fibers/task-scope.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import {
  MAX_MOVED_ARRAYS,
  MAX_OFFERED_ARGUMENT_BYTES,
  MOVING_ALLOWANCE_BYTES,
  SMALL_FIBER_BYTES,
  UNAPPRAISED_BYTES,
} from '../limits.ts';
import type { Appraiser } from './appraiser.ts';
import { labelFor, type PackedFiber, packFiber, unpackFiber } from './fiber-transfer.ts';
import type { OfferPolicy } from './offer-policy.ts';
import { arrivalOf, contentsOf, isCard, labelOf, ParcelFlag, storeParcel } from './parcel.ts';
import type { Takings } from './takings.ts';

const TOO_DEAR = Symbol('too dear');

/** In place of a parcel: the fiber is not worth its copy for now. */
export const PUT_OFF = -1;

/** Turns a worker's fibers into parcels, and parcels into its fibers. */
export class Moves {
  private readonly thread: Thread;
  private readonly outcomes: Outcomes;
  private readonly offers: OfferPolicy;
  private readonly appraiser: Appraiser;
  private readonly takings: Takings;
  private readonly reclaim: Reclaim;
  private readonly cards: RootCards;
  private readonly onArrival: (fiber: Fiber) => void;

  constructor(
    thread: Thread,
    outcomes: Outcomes,
    offers: OfferPolicy,
    appraiser: Appraiser,
    takings: Takings,
    reclaim: Reclaim,
    onArrival: (fiber: Fiber) => void,
  ) {
    this.thread = thread;
    this.outcomes = outcomes;
    this.offers = offers;
    this.appraiser = appraiser;
    this.takings = takings;
    this.reclaim = reclaim;
    this.onArrival = onArrival;
    this.cards = new RootCards(thread);
  }

  /** Gives a parcel with a copy of the fiber, or 0 if the fiber must stay. */
  wrap(fiber: Fiber): number {
    return Math.max(0, this.wrapToOffer(fiber));
  }

  /** The same, but it may give `PUT_OFF`. */
  wrapToOffer(fiber: Fiber): number {
    const stoppedAt = this.stopClocks();
    try {
      return this.tryToWrap(fiber);
    } finally {
      this.startClocks(stoppedAt);
    }
  }

  /** For a fiber that was put off: whether that was only because no thief had asked. */
  waitsForThief({ top }: Fiber): boolean {
    return !this.offers.isAsked && this.appraiser.pays(top?.definition);
  }

  private tryToWrap(fiber: Fiber): number {
    const { outcomes, offers, thread } = this;
    const top = fiber.top as Frame;
    if (fiber.has(Trait.cancelled | Trait.bound)) return 0;
    if (this.appraiser.wouldCopyDearResult(fiber)) return this.passOver(fiber);
    if (top.site !== Phase.ending) sweepIfDue(outcomes, fiber, top);
    const allowance = MOVING_ALLOWANCE_BYTES - (fiber.extras?.bytesEncoded ?? 0);
    const isVouchedFor = allowance > 0 && this.appraiser.vouchesFor(fiber);
    const limit =
      fiber.isUnstarted || isVouchedFor ? MAX_OFFERED_ARGUMENT_BYTES : Math.max(SMALL_FIBER_BYTES, allowance);
    const packed = packFiber(fiber, limit);
    if (packed === undefined) return 0;
    outcomes.encoding = fiber;
    try {
      outcomes.identify(fiber);
      const bytes =
        top.site === Phase.packed
          ? tryEncodeList(packed, 'frame', limit)
          : this.encode(fiber, packed, limit, isVouchedFor);
      if (bytes === TOO_DEAR) return this.passOver(fiber);
      if (bytes === undefined) return this.refuse(fiber, top, wastedBytes());
      if (nodeBoundIn(top.site === Phase.packed ? (top.locals[0] as Uint8Array) : bytes) !== undefined)
        fiber.mark(Trait.nodeBound);
      if (!fiber.isUnstarted && this.holdsManyArrays(bytes)) return this.refuse(fiber, top, bytes.length);
      offers.chargeEncoding(isVouchedFor ? 0 : bytes.length);
      if (!fiber.isUnstarted) fiber.ensureExtras().bytesEncoded += bytes.length;
      return storeParcel(thread, labelFor(fiber, thread.post.address), bytes);
    } catch (error) {
      // A full heap is no reason to fail a task that can go on here.
      if (error instanceof RangeError) return this.refuse(fiber, top, 0);
      throw error;
    } finally {
      outcomes.encoding = undefined;
    }
  }

  /** Frees the parcel. The fiber may have to wait for its modules and views before its frames can be decoded. */
  unwrap(parcel: number): Fiber {
    const { heap } = this.thread.memory;
    const card = isCard(heap, parcel) ? this.cards.read(parcel) : undefined;
    if (!(card instanceof Fiber)) return this.unwrapPacked(parcel, card);
    heap.free(parcel);
    this.noteArrival(card);
    return card;
  }

  private unwrapPacked(parcel: number, packed: Future<unknown> | undefined): Fiber {
    const { memory, post, index, observer } = this.thread;
    const { id, cell, flags, sender } = labelOf(memory.heap, parcel);
    const contents = contentsOf(memory.heap, parcel);
    const started = (flags & ParcelFlag.started) !== 0;
    const fiber = new Fiber(new Frame(undefined, Phase.arriving, [started, contents.length]), undefined, 0);
    const extras = fiber.ensureExtras();
    extras.id = id;
    extras.cell = cell;
    if ((flags & ParcelFlag.bound) !== 0) fiber.mark(Trait.nodeBound);
    if (started && sender !== post.address) memory.counters(index)[Counter.migrations]++;
    if ((flags & ParcelFlag.stolen) !== 0 && nodeOf(sender) !== nodeOf(post.address))
      memory.counters(index)[WorkerCounter.remoteSteals]++;
    observer?.arrived(arrivalOf(memory.heap, parcel));
    const decoded = packed ?? this.decodeFor(fiber, contents);
    memory.heap.free(parcel);
    if (decoded.state === FULFILLED) this.arrive(fiber, decoded.value);
    else fiber.give(Input.awaited, decoded);
    return fiber;
  }

  arrive(fiber: Fiber, packed: unknown): void {
    unpackFiber(fiber, packed as PackedFiber, (fiber.top as Frame).locals[1] as number);
    this.noteArrival(fiber);
  }

  private noteArrival(fiber: Fiber): void {
    this.outcomes.residents.add(fiber);
    this.appraiser.noteArrival(fiber);
    this.onArrival(fiber);
  }

  /** Views among the values are opened for the fiber's top frame. */
  decodeFor(fiber: Fiber, bytes: Uint8Array): Future<unknown> {
    return consume(this.thread, bytes, () => new TaskScope(this.reclaim, fiber, fiber.top as Frame));
  }

  /**
   * Gives a child that has not started its own copy of its arguments, so that its parent may go on and change them.
   * Says whether it could.
   */
  copyArguments(frame: Frame, limit: number): boolean {
    if (allPrimitive(frame.locals)) return true;
    return this.pack(frame, tryEncodeList(frame.locals, 'frame', limit));
  }

  /** The same for a child that is about to be offered. */
  copyToOffer(child: Fiber): boolean {
    const frame = child.top as Frame;
    if (this.appraiser.wouldCopyDearResult(child)) return this.passOver(child) > 0;
    if (allPrimitive(frame.locals)) return true;
    const stoppedAt = this.stopClocks();
    const bytes = this.encode(child, frame.locals, MAX_OFFERED_ARGUMENT_BYTES, true);
    this.startClocks(stoppedAt);
    if (bytes !== TOO_DEAR && this.pack(frame, bytes)) return true;
    this.offers.chargeEncoding(bytes === TOO_DEAR ? 0 : wastedBytes());
    this.appraiser.noteRefusal(child, bytes === TOO_DEAR);
    return false;
  }

  /** Gives what `startClocks` needs. */
  private stopClocks(): number {
    this.appraiser.stopClock();
    return this.thread.clock.now();
  }

  private startClocks(stoppedAt: number): void {
    this.appraiser.startClock();
    this.takings.noteOffer(stoppedAt);
  }

  private pack(frame: Frame, bytes: Uint8Array | undefined): boolean {
    if (bytes === undefined) return false;
    retain(this.thread, bytes);
    frame.site = Phase.packed;
    frame.locals = [bytes.slice()];
    return true;
  }

  private encode(
    fiber: Fiber,
    values: readonly unknown[],
    limit: number,
    isVouchedFor: boolean,
  ): Uint8Array | undefined | typeof TOO_DEAR {
    const { appraiser } = this;
    const { definition } = fiber.top as Frame;
    const isLikelyLarge = appraiser.hasLargeArguments(definition);
    if (!isLikelyLarge) {
      const bytes = tryEncodeList(values, 'frame', Math.min(limit, UNAPPRAISED_BYTES));
      if (bytes !== undefined || limit <= UNAPPRAISED_BYTES || !wasTooLarge()) return bytes;
    }
    const mustBeTrifle = appraiser.holdsBack(definition) || (isLikelyLarge && !isVouchedFor && !fiber.isUnstarted);
    if (mustBeTrifle) return appraiser.allowsAsTrifle(fiber, values) ? tryEncodeList(values, 'frame', limit) : TOO_DEAR;
    const began = this.thread.clock.now();
    const bytes = tryEncodeList(values, 'frame', limit);
    appraiser.noteLargeOffer(fiber, this.thread.clock.now() - began, bytes === undefined);
    return bytes;
  }

  /** Unlike a refusal, this is not for good. */
  private passOver(fiber: Fiber): number {
    this.appraiser.noteRefusal(fiber, true);
    this.offers.chargeEncoding(0);
    return PUT_OFF;
  }

  private holdsManyArrays(bytes: Uint8Array): boolean {
    return this.thread.settings.nodes > 1 && needsOf(bytes).length > MAX_MOVED_ARRAYS;
  }

  private refuse(fiber: Fiber, top: Frame, bytes: number): number {
    this.appraiser.noteRefusal(fiber, false);
    top.ensureExtras().refusedAt = top.site;
    fiber.ensureExtras().bytesEncoded += MOVING_ALLOWANCE_BYTES / 4;
    this.offers.chargeEncoding(bytes);
    return 0;
  }
}
