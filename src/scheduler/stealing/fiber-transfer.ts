import { asSmallInteger } from '../../base/small-integers.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { type Fiber, type Input, type Legacy, Trait } from '../fibers/fiber.ts';
import { Frame, type Retired } from '../fibers/frame.ts';
import { type Label, ParcelFlag } from './parcel.ts';

/**
 * One value, so that objects which a task shares with its callers are still shared after the move. It is flat, since
 * each nested array costs the codec more than all its elements. Each frame, the innermost first, is its definition,
 * site, retired cells, number of locals, locals, number of children, and children.
 */
export type PackedFiber = [
  traits: number,
  depth: number,
  rootId: number,
  near: boolean,
  bytesEncoded: number,
  inputKind: Input,
  input: unknown,
  legacy: Legacy | undefined,
  ...frames: unknown[],
];

const FIRST_FRAME = 8;
const NO_CHILDREN: readonly Fiber[] = [];

/** Gives undefined if one of its frames must stay, or it would have more than `mostItems`. */
export function packFiber(fiber: Fiber, mostItems: number): PackedFiber | undefined {
  const { lineage, extras } = fiber;
  const packed: PackedFiber = [
    fiber.traits,
    fiber.depth,
    lineage?.rootId ?? 0,
    lineage?.near ?? false,
    extras?.bytesEncoded ?? 0,
    fiber.inputKind,
    fiber.input,
    extras?.legacy,
  ];
  for (let frame = fiber.top; frame !== undefined; frame = frame.caller) {
    const { definition, site, locals, children = NO_CHILDREN } = frame;
    if (frame.isTied() || packed.length + locals.length + children.length > mostItems) return undefined;
    const retired = frame.extras?.retired;
    packed.push(definition, site, retired?.length ? retired : undefined, locals.length);
    for (const local of locals) packed.push(local);
    packed.push(children.length);
    for (const child of children) packed.push(child);
  }
  return packed;
}

export function labelFor(fiber: Fiber, sender: number): Label {
  const started = fiber.isUnstarted ? 0 : ParcelFlag.started;
  const bound = fiber.has(Trait.bound | Trait.nodeBound) ? ParcelFlag.bound : 0;
  const near = fiber.lineage?.near ? ParcelFlag.near : 0;
  return { id: fiber.id, cell: fiber.cell, flags: started | bound | near, sender };
}

/** Gives an arriving fiber its frames. Its stand-in frame holds the views that were opened for them. */
export function unpackFiber(fiber: Fiber, packed: PackedFiber, bytes: number): void {
  const [traits, depth, rootId, near, bytesEncoded, inputKind, input, legacy] = packed;
  const standIn = fiber.top as Frame;
  const extras = fiber.ensureExtras();
  fiber.mark(traits);
  fiber.depth = asSmallInteger(depth);
  fiber.lineage = { rootId, near };
  fiber.give(inputKind, input);
  extras.legacy = legacy;
  if (legacy !== undefined) for (const task of legacy.detached) task.owner = fiber;
  unpackFrames(fiber, packed).absorb(standIn);
  extras.bytesEncoded = fiber.isUnstarted ? 0 : bytesEncoded + bytes;
}

/** Gives the outermost frame. */
function unpackFrames(fiber: Fiber, packed: PackedFiber): Frame {
  let next = FIRST_FRAME;
  const takeList = (): unknown[] => {
    const start = next + 1;
    next = start + (packed[next] as number);
    return packed.slice(start, next);
  };
  let callee: Frame | undefined;
  while (next < packed.length) {
    const definition = packed[next++] as Definition | undefined;
    const site = packed[next++] as number;
    const retired = packed[next++] as Retired[] | undefined;
    const frame = new Frame(definition, site, takeList());
    const children = takeList() as Fiber[];
    for (const child of children) child.owner = fiber;
    if (children.length > 0) frame.children = children;
    if (retired !== undefined) frame.ensureExtras().retired = retired;
    if (callee === undefined) fiber.top = frame;
    else callee.caller = frame;
    callee = frame;
  }
  return callee as Frame;
}
