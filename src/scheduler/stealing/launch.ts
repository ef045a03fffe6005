import type { Definition } from '../../coroutine/definition.ts';
import type { Thread } from '../../thread/thread.ts';
import { encode, tryEncodeList } from '../../values/codec.ts';
import type { Purpose } from '../../values/extension.ts';
import type { Fiber } from '../fibers/fiber.ts';
import type { Frame } from '../fibers/frame.ts';
import { MAX_VALUE_BYTES } from '../limits.ts';
import { labelFor, type PackedFiber, packFiber } from './fiber-transfer.ts';
import type { Inbox } from './inbox.ts';
import { storeParcel } from './parcel.ts';

/** Sends a fiber that has not started to the inbox of a node. It throws if it cannot. */
export function launch(thread: Thread, inbox: Inbox, fiber: Fiber, node: number): void {
  const { definition, locals } = fiber.top as Frame;
  const packed = packFiber(fiber, MAX_VALUE_BYTES) as PackedFiber;
  let bytes = tryEncodeList(packed, 'frame', MAX_VALUE_BYTES);
  if (bytes === undefined) {
    encodeArguments(definition as Definition, locals, 'frame');
    bytes = encode(packed, 'frame', MAX_VALUE_BYTES);
  }
  inbox.dispatch(node, storeParcel(thread, labelFor(fiber, thread.post.address), bytes));
  fiber.leave();
}

/** Throws an error that names the task if the arguments cannot cross. */
export function encodeArguments({ name }: Definition, args: unknown[], purpose: Purpose): Uint8Array {
  try {
    return encode(args, purpose, MAX_VALUE_BYTES);
  } catch (cause) {
    const message = `The arguments of task ${name} cannot cross workers: ${(cause as Error).message}`;
    throw cause instanceof RangeError ? new RangeError(message) : new TypeError(message);
  }
}

export function checkNode({ settings: { nodes } }: Thread, node: number): void {
  if (Number.isInteger(node) && node >= 0 && node < nodes) return;
  throw new RangeError(`There is no node ${String(node)}: nodes are numbered from 0 to ${nodes - 1}. See topology().`);
}
