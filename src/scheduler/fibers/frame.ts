import { type Future, PENDING, REJECTED } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import type { Resource } from '../../thread/scope.ts';
import type { Fiber } from './fiber.ts';

/** Where a frame stands when it is not at a site of its compiled body (-1 and up). Each says what `locals` holds. */
export const Phase = {
  /** The arguments. */
  unstarted: -2,
  /** The encoded arguments. */
  packed: -3,
  /** Nothing; the arguments are being decoded. */
  unpacking: -4,
  /** Whether the fiber had started; it is being decoded. */
  arriving: -5,
  /** A native generator. */
  generator: -6,
  /** Nothing; the body runs natively, and the fiber waits for its promise. */
  promised: -7,
  /** An `Ending`; the body is over, and its children may not be. */
  ending: -8,
  ended: -9,
} as const;

/** The outcome of the body, and how many of its first children are known to have ended. */
export type Ending = [failed: boolean, value: unknown, childrenEnded: number];

/** Cells of ended children, kept until the later children that may have been given their handles end too. */
export type Retired = [handles: [id: number, cell: number][], guards: Fiber[]];

const FIRST_TIDY = 8;

/** What few frames need. It is kept apart so that a million waiting frames stay small. */
export class FrameExtras {
  resources: Resource[] = [];
  ops: Future<unknown>[] = [];
  waits: Future<unknown>[] = [];
  retired: Retired[] = [];
  /** Lists are tidied when they reach twice the length that they had after the last time. */
  tidyAt = FIRST_TIDY;
  sweepAt = FIRST_TIDY;
  /** The site at which the frame could not be encoded. A loop that comes back to it does not try again. */
  refusedAt: number | undefined = undefined;

  add<T>(list: T[], item: T): void {
    if (this.size >= this.tidyAt) this.tidy();
    list.push(item);
  }

  get size(): number {
    return this.resources.length + this.ops.length + this.waits.length;
  }

  /** Whether that op is all that there is to remember. */
  holdsOnly(op: Future<unknown>): boolean {
    const { waits, ops, retired, refusedAt } = this;
    return this.size === 1 && (waits[0] ?? ops[0]) === op && retired.length === 0 && refusedAt === undefined;
  }

  tidy(): void {
    keep(this.resources, ({ closed }) => !closed);
    keep(this.ops, isUnfinished);
    keep(this.waits, isUnfinished);
    this.tidyAt = 2 * this.size + FIRST_TIDY;
  }
}

/** Pending, or failed with an error that nothing has taken. */
export function isUnfinished(future: Future<unknown>): boolean {
  return future.state === PENDING || (future.state === REJECTED && !future.observed);
}

function keep<T>(list: T[], wanted: (item: T) => boolean): void {
  let length = 0;
  for (const item of list) if (wanted(item)) list[length++] = item;
  list.length = length;
}

/** One suspended call of a task. */
export class Frame {
  /** Absent where a frame only stands in for a call, such as one that returned before it could be captured. */
  definition: Definition | undefined;
  /** A site of the compiled body, or a `Phase`. */
  site: number;
  locals: unknown[];
  caller: Frame | undefined = undefined;
  /** Oldest first: those that may be running, and those that ended since the last sweep. */
  children: Fiber[] | undefined = undefined;
  extras: FrameExtras | undefined = undefined;
  /** The `OfferPolicy.tick` at which it was queued or last captured. One that has just arrived counts as old. */
  suspendedAt = 0;

  constructor(definition: Definition | undefined, site: number, locals: unknown[]) {
    this.definition = definition;
    this.site = site;
    this.locals = locals;
  }

  get isAtSite(): boolean {
    return this.site > Phase.unstarted;
  }

  ensureExtras(): FrameExtras {
    this.extras ??= new FrameExtras();
    return this.extras;
  }

  addChild(child: Fiber): void {
    if (this.children === undefined) this.children = [child];
    else this.children.push(child);
  }

  /** Takes over what a stand-in gathered while this frame was on the native stack or on its way here. */
  absorb(standIn: Frame): void {
    for (const child of standIn.children ?? []) this.addChild(child);
    if (standIn.extras === undefined) return;
    const extras = this.ensureExtras();
    for (const resource of standIn.extras.resources) extras.add(extras.resources, resource);
    for (const op of standIn.extras.ops) extras.add(extras.ops, op);
    for (const wait of standIn.extras.waits) extras.add(extras.waits, wait);
  }

  /** Whether anything but its locals keeps it on this worker. */
  isTied(): boolean {
    const { site, extras } = this;
    if (site === Phase.unstarted || site === Phase.packed) return false;
    if (this.isAtSite ? this.definition?.tied !== undefined : site !== Phase.ending) return true;
    if (extras === undefined) return false;
    if (extras.refusedAt === site) return true;
    // A long list of open things is not searched at every spawn.
    if (extras.size <= 4 * FIRST_TIDY) extras.tidy();
    return extras.size > 0;
  }
}
