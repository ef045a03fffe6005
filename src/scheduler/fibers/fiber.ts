import { Future, PENDING } from '../../base/future.ts';
import type { Tether } from '../../frozen/tethers.ts';
import { currentThread, threadSlot } from '../../thread/thread.ts';
import type { Sample } from '../stealing/appraisal.ts';
import { type Frame, Phase } from './frame.ts';

export const Place = {
  /** On this worker: running, ready, or in the private part of its backlog. */
  here: 0,
  /** On this worker, waiting for `input`. */
  blocked: 1,
  /** A copy lies in the deque, and a thief may have taken it. */
  offered: 2,
  /** Blocked, and a copy lies in the cell of a child, for whoever ends that child. */
  parked: 3,
  /** It goes on elsewhere. This object is only its handle. */
  away: 4,
  /** It is a card that its running parent has dealt out. */
  dealt: 5,
} as const;
export type Place = (typeof Place)[keyof typeof Place];

/** What `input` is to the top frame. */
export const Input = {
  value: 0,
  error: 1,
  /** A future whose outcome the frame takes. */
  awaited: 2,
  /** A future that the frame waits out without taking its outcome. */
  outlasted: 3,
} as const;
export type Input = (typeof Input)[keyof typeof Input];

export const Trait = {
  /** Its handle may have been stored or passed on. */
  escapes: 1,
  /** Its handle was encoded for a task other than its owner. */
  shared: 2,
  cancelled: 4,
  root: 8,
  /** It must stay on this node. */
  bound: 16,
  /** `input` is an op that its top frame began, and does not list. */
  ownsInput: 32,
  /** It may go to the other workers of this node, but to no other node. */
  nodeBound: 64,
} as const;

const PLACE_BITS = 0b111;
const INPUT_SHIFT = 3;
const INPUT_BITS = 0b11 << INPUT_SHIFT;
const TRAIT_SHIFT = 5;
const OF_INPUT = INPUT_BITS | (Trait.ownsInput << TRAIT_SHIFT);

/** What a fiber hands down to its children. */
export interface Lineage {
  readonly rootId: number;
  /** It was placed near its data, and leaves only for a node that has long been idle. */
  readonly near: boolean;
}

/** What an ended fiber hands up to its owner, and so in the end to the root. */
export interface Legacy {
  detached: Fiber[];
  /** Failed tasks whose error was taken by a task that was given their handle. */
  handled: number[];
}

/** What a fiber needs only once it meets another thread, or an error. */
export class FiberExtras {
  /** Names it in the whole cluster; 0 until it or its handle is first encoded. */
  id = 0;
  /** Where its outcome goes, in the heap of the node that `id` names. */
  cell = 0;
  /** For the main thread: the parcel in which it launched this root. */
  parcel = 0;
  bytesEncoded = 0;
  /** Set if its end is to be reported to the appraiser. */
  sample: Sample | undefined = undefined;
  parkedOn: Fiber | undefined = undefined;
  legacy: Legacy | undefined = undefined;
  excusedBy: object | undefined = undefined;
  /** Holds the cell for a handle that has left its owner's subtree. */
  tether: Tether | undefined = undefined;
  cancelReason: unknown = undefined;
  /** The frame that was thrown `cancelReason`. It and its callees may wait and call, in order to clean up. */
  cleaningUp: Frame | undefined = undefined;
}

/** Asks to be told the outcome of a fiber that is away. */
export const watcherSlot = threadSlot<{ watch(handle: Fiber): void }>();

/** A spawned task and the chain of tasks that it has called, which move as one. It is also the task's handle. */
export class Fiber extends Future<unknown> {
  top: Frame | undefined;
  /** The fiber that waits for this one at its end, if this thread has had it. */
  owner: Fiber | undefined = undefined;
  lineage: Lineage | undefined;
  /** The number of unfinished calls and spawns from the root down to `top`. */
  depth: number;
  input: unknown = undefined;
  extras: FiberExtras | undefined = undefined;
  private bits = 0;

  constructor(top: Frame | undefined, lineage: Lineage | undefined, depth: number) {
    super();
    this.top = top;
    this.lineage = lineage;
    this.depth = depth;
  }

  get place(): Place {
    return (this.bits & PLACE_BITS) as Place;
  }

  set place(place: Place) {
    this.bits = (this.bits & ~PLACE_BITS) | place;
  }

  get inputKind(): Input {
    return ((this.bits & INPUT_BITS) >> INPUT_SHIFT) as Input;
  }

  get traits(): number {
    return this.bits >> TRAIT_SHIFT;
  }

  get id(): number {
    return this.extras?.id ?? 0;
  }

  get cell(): number {
    return this.extras?.cell ?? 0;
  }

  has(trait: number): boolean {
    return (this.traits & trait) !== 0;
  }

  mark(traits: number): void {
    this.bits |= traits << TRAIT_SHIFT;
  }

  give(kind: Input, input: unknown): void {
    this.bits = (this.bits & ~OF_INPUT) | (kind << INPUT_SHIFT);
    this.input = input;
  }

  ensureExtras(): FiberExtras {
    this.extras ??= new FiberExtras();
    return this.extras;
  }

  ensureLegacy(): Legacy {
    const extras = this.ensureExtras();
    extras.legacy ??= { detached: [], handled: [] };
    return extras.legacy;
  }

  get isWaiting(): boolean {
    return this.inputKind >= Input.awaited && (this.input as Future<unknown>).state === PENDING;
  }

  get isUnstarted(): boolean {
    const { top } = this;
    return top !== undefined && top.caller === undefined && (top.site === Phase.unstarted || top.site === Phase.packed);
  }

  /** Turns this into a mere handle. */
  leave(): void {
    this.place = Place.away;
    this.top = undefined;
    this.input = undefined;
    if (this.hasListeners) watcherSlot.get(currentThread()).watch(this);
  }

  override subscribe(listener: () => void): void {
    const isFirst = this.state === PENDING && !this.hasListeners;
    super.subscribe(listener);
    if (isFirst && this.place === Place.away) watcherSlot.get(currentThread()).watch(this);
  }

  /** A listener would be lost if the owner moved, so the owner does the listing when it sweeps this child. */
  override excuse(thrown: object): void {
    if (this.state === PENDING) this.ensureExtras().excusedBy = thrown;
    else super.excuse(thrown);
  }

  override describe(): string {
    let bottom = this.top;
    while (bottom?.caller !== undefined) bottom = bottom.caller;
    return bottom?.definition === undefined ? 'a task on another worker' : `task ${bottom.definition.name}`;
  }
}

export function handleTo(id: number, cell: number): Fiber {
  const handle = new Fiber(undefined, undefined, 0);
  const extras = handle.ensureExtras();
  extras.id = id;
  extras.cell = cell;
  handle.place = Place.away;
  return handle;
}

/** Without a frame it is only the handle. */
export function newRoot(id: number, top: Frame | undefined): Fiber {
  const root = new Fiber(top, { rootId: id, near: false }, 1);
  root.ensureExtras().id = id;
  root.mark(Trait.root);
  return root;
}

export function rootIdOf({ lineage }: Fiber): number {
  return lineage?.rootId ?? 0;
}
