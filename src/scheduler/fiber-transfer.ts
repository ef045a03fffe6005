import type { Definition } from '../coroutine/definition.ts';
import { type Fiber, type Input, type Legacy, Trait } from './fiber.ts';
import { Frame, type Retired } from './frame.ts';
import { type Label, ParcelFlag } from './parcel.ts';

type PackedFrame = [
  definition: Definition | undefined,
  site: number,
  locals: unknown[],
  children?: Fiber[],
  retired?: Retired[],
];

/** One value, so that objects which a task shares with its callers are still shared after the move. */
export type PackedFiber = [
  traits: number,
  depth: number,
  rootId: number,
  near: boolean,
  bytesEncoded: number,
  inputKind: Input,
  input: unknown,
  legacy: Legacy | undefined,
  ...innermostFirst: PackedFrame[],
];

/** Gives undefined if one of its frames must stay, or it has more than `mostFrames`. */
export function packFiber(fiber: Fiber, mostFrames: number): PackedFiber | undefined {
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
  let frames = 0;
  for (let frame = fiber.top; frame !== undefined; frame = frame.caller) {
    if (frame.isTied() || ++frames > mostFrames) return undefined;
    const { definition, site, locals, children } = frame;
    const retired = frame.extras?.retired;
    packed.push(retired?.length ? [definition, site, locals, children, retired] : [definition, site, locals, children]);
  }
  return packed;
}

export function labelFor(fiber: Fiber, sender: number): Label {
  const started = fiber.isUnstarted ? 0 : ParcelFlag.started;
  const bound = fiber.has(Trait.bound) ? ParcelFlag.bound : 0;
  const near = fiber.lineage?.near ? ParcelFlag.near : 0;
  return { id: fiber.id, cell: fiber.cell, flags: started | bound | near, sender };
}

/** Gives an arriving fiber its frames. Its stand-in frame holds the views that were opened for them. */
export function unpackFiber(fiber: Fiber, packed: PackedFiber, bytes: number): void {
  const [traits, depth, rootId, near, bytesEncoded, inputKind, input, legacy, ...frames] = packed;
  const standIn = fiber.top as Frame;
  const extras = fiber.ensureExtras();
  fiber.mark(traits);
  fiber.depth = depth;
  fiber.lineage = { rootId, near };
  fiber.give(inputKind, input);
  fiber.top = undefined;
  extras.legacy = legacy;
  for (const task of legacy?.detached ?? []) task.owner = fiber;
  for (let index = frames.length - 1; index >= 0; index--) {
    const [definition, site, locals, children, retired] = frames[index];
    const frame = new Frame(definition, site, locals);
    frame.caller = fiber.top;
    frame.children = children;
    for (const child of children ?? []) child.owner = fiber;
    if (retired !== undefined) frame.ensureExtras().retired = retired;
    if (frame.caller === undefined) frame.absorb(standIn);
    fiber.top = frame;
  }
  extras.bytesEncoded = fiber.isUnstarted ? 0 : bytesEncoded + bytes;
}
