import type { Definition } from '../../coroutine/definition.ts';
import { cannotLeaveNode, nodeBoundIn } from '../../frozen/deposits.ts';
import type { Thread } from '../../thread/thread.ts';
import { ARGUMENTS, encode, tryEncodeList } from '../../values/codec.ts';
import type { Purpose } from '../../values/extension.ts';
import { type Fiber, Trait } from '../fibers/fiber.ts';
import type { Frame } from '../fibers/frame.ts';
import { MAX_VALUE_BYTES } from '../limits.ts';
import { labelFor, type PackedFiber, packFiber } from './fiber-transfer.ts';
import type { Inbox } from './inbox.ts';
import { storeParcel } from './parcel.ts';

/** Sends a fiber that has not started to the inbox of a node. It throws if it cannot. Gives the parcel, which is no longer the caller's. */
export function launch(thread: Thread, inbox: Inbox, fiber: Fiber, node: number): number {
  const { definition, locals } = fiber.top as Frame;
  const packed = packFiber(fiber, MAX_VALUE_BYTES) as PackedFiber;
  let bytes = tryEncodeList(packed, 'frame', MAX_VALUE_BYTES);
  if (bytes === undefined) {
    encodeArguments(definition as Definition, locals, 'frame');
    bytes = encode(packed, 'frame', MAX_VALUE_BYTES);
  }
  const nodeBound = nodeBoundIn(bytes);
  if (nodeBound !== undefined && node !== thread.settings.node) {
    throw new TypeError(
      `The arguments of task ${definition?.name} cannot go to node ${node}: ${cannotLeaveNode(nodeBound)}`,
    );
  }
  if (nodeBound !== undefined) fiber.mark(Trait.nodeBound);
  const parcel = storeParcel(thread, labelFor(fiber, thread.post.address), bytes);
  inbox.dispatch(node, parcel);
  fiber.leave();
  return parcel;
}

/** Throws an error that names the task if the arguments cannot cross. */
export function encodeArguments({ name }: Pick<Definition, 'name'>, args: unknown[], purpose: Purpose): Uint8Array {
  try {
    return encode(args, purpose, MAX_VALUE_BYTES, ARGUMENTS);
  } catch (cause) {
    const message = `The arguments of task ${name} cannot cross workers: ${(cause as Error).message}`;
    throw cause instanceof RangeError ? new RangeError(message) : new TypeError(message);
  }
}
