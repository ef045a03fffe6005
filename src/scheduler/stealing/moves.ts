import { FULFILLED, type Future } from '../../base/future.ts';
import { Counter } from '../../shared/counters.ts';
import { receive } from '../../thread/receive.ts';
import type { Thread } from '../../thread/thread.ts';
import { allPrimitive, needsOf, tryEncodeList, wastedBytes } from '../../values/codec.ts';
import { sweepIfDue } from '../fibers/children.ts';
import { Fiber, Input, Trait } from '../fibers/fiber.ts';
import { Frame, Phase } from '../fibers/frame.ts';
import { type Reclaim, TaskScope } from '../fibers/task-scope.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { MAX_MOVED_ARRAYS, MAX_OFFERED_ARGUMENT_BYTES, MOVING_ALLOWANCE_BYTES, SMALL_FIBER_BYTES } from '../limits.ts';
import { labelFor, type PackedFiber, packFiber, unpackFiber } from './fiber-transfer.ts';
import type { OfferPolicy } from './offer-policy.ts';
import { arrivalOf, contentsOf, labelOf, ParcelFlag, storeParcel } from './parcel.ts';

/** Turns a worker's fibers into parcels, and parcels into its fibers. */
export class Moves {
  private readonly thread: Thread;
  private readonly outcomes: Outcomes;
  private readonly offers: OfferPolicy;
  private readonly reclaim: Reclaim;
  private readonly onArrival: (fiber: Fiber) => void;

  constructor(
    thread: Thread,
    outcomes: Outcomes,
    offers: OfferPolicy,
    reclaim: Reclaim,
    onArrival: (fiber: Fiber) => void,
  ) {
    this.thread = thread;
    this.outcomes = outcomes;
    this.offers = offers;
    this.reclaim = reclaim;
    this.onArrival = onArrival;
  }

  /** Gives a parcel with a copy of the fiber, or 0 if the fiber must stay. */
  wrap(fiber: Fiber): number {
    const { outcomes, offers, thread } = this;
    const top = fiber.top as Frame;
    if (fiber.has(Trait.cancelled | Trait.bound)) return 0;
    if (top.site !== Phase.ending) sweepIfDue(outcomes, fiber, top);
    const allowance = Math.max(SMALL_FIBER_BYTES, MOVING_ALLOWANCE_BYTES - (fiber.extras?.bytesEncoded ?? 0));
    const limit = fiber.isUnstarted ? MAX_OFFERED_ARGUMENT_BYTES : allowance;
    const packed = packFiber(fiber, limit);
    if (packed === undefined) return 0;
    outcomes.encoding = fiber;
    try {
      outcomes.identify(fiber);
      const bytes = tryEncodeList(packed, 'frame', limit);
      if (bytes === undefined) return this.refuse(fiber, top, wastedBytes());
      if (!fiber.isUnstarted && this.holdsManyArrays(bytes)) return this.refuse(fiber, top, bytes.length);
      offers.chargeEncoding(bytes.length);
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
    const { memory, post, index, observer } = this.thread;
    const { id, cell, flags, sender } = labelOf(memory.heap, parcel);
    const contents = contentsOf(memory.heap, parcel);
    const started = (flags & ParcelFlag.started) !== 0;
    const fiber = new Fiber(new Frame(undefined, Phase.arriving, [started, contents.length]), undefined, 0);
    const extras = fiber.ensureExtras();
    extras.id = id;
    extras.cell = cell;
    if (started && sender !== post.address) memory.counters(index)[Counter.migrations]++;
    observer?.arrived(arrivalOf(memory.heap, parcel));
    const decoded = this.decodeFor(fiber, contents);
    memory.heap.free(parcel);
    if (decoded.state === FULFILLED) this.arrive(fiber, decoded.value);
    else fiber.give(Input.awaited, decoded);
    return fiber;
  }

  arrive(fiber: Fiber, packed: unknown): void {
    unpackFiber(fiber, packed as PackedFiber, (fiber.top as Frame).locals[1] as number);
    this.outcomes.residents.add(fiber);
    this.onArrival(fiber);
  }

  /** Views among the values are opened for the fiber's top frame. */
  decodeFor(fiber: Fiber, bytes: Uint8Array): Future<unknown> {
    return receive(this.thread, bytes, () => new TaskScope(this.reclaim, fiber, fiber.top as Frame));
  }

  /**
   * Gives a child that has not started its own copy of its arguments, so that its parent may go on and change them.
   * Says whether it could.
   */
  copyArguments(frame: Frame, limit: number): boolean {
    if (allPrimitive(frame.locals)) return true;
    const bytes = tryEncodeList(frame.locals, 'frame', limit);
    if (bytes === undefined) return false;
    frame.site = Phase.packed;
    frame.locals = [bytes.slice()];
    return true;
  }

  private holdsManyArrays(bytes: Uint8Array): boolean {
    return this.thread.settings.nodes > 1 && needsOf(bytes).length > MAX_MOVED_ARRAYS;
  }

  private refuse(fiber: Fiber, top: Frame, bytes: number): number {
    top.ensureExtras().refusedAt = top.site;
    fiber.ensureExtras().bytesEncoded += MOVING_ALLOWANCE_BYTES / 4;
    this.offers.chargeEncoding(bytes);
    return 0;
  }
}
