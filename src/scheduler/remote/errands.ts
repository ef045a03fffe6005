// An errand is a child for another node that its parent sends as flat bytes, with no fiber or parcel of its own making.
import type { Definition } from '../../coroutine/definition.ts';
import { serviceOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import { Fiber, Trait } from '../fibers/fiber.ts';
import { Frame, Phase } from '../fibers/frame.ts';
import { RUN_ERRAND } from '../messages.ts';

/** The doubles before its argument. */
const Head = { id: 0, cell: 1, rootId: 2, depth: 3 } as const;
const HEAD_BYTES = 32;

const head = new Float64Array(HEAD_BYTES / 8);
const headBytes = new Uint8Array(head.buffer);

export interface Errand {
  readonly id: number;
  readonly cell: number;
  readonly rootId: number;
  readonly depth: number;
}

export function sendErrand({ post }: Thread, node: number, errand: Errand, argument: Uint8Array): void {
  head[Head.id] = errand.id;
  head[Head.cell] = errand.cell;
  head[Head.rootId] = errand.rootId;
  head[Head.depth] = errand.depth;
  post.send(serviceOf(node), RUN_ERRAND, undefined, [headBytes, argument]);
}

/** Makes a fiber of each that this thread reads: a call of `task`, placed softly, with the bytes as its argument. */
export function takeErrands({ post }: Thread, task: () => Definition, start: (fiber: Fiber) => void): void {
  post.on(RUN_ERRAND, (_fields, _from, payload) => {
    const bytes = new Uint8Array(payload);
    const numbers = new Float64Array(bytes.buffer, 0, head.length);
    const frame = new Frame(task(), Phase.unstarted, [bytes.subarray(HEAD_BYTES)]);
    const fiber = new Fiber(frame, { rootId: numbers[Head.rootId], near: true }, numbers[Head.depth] | 0);
    const extras = fiber.ensureExtras();
    extras.id = numbers[Head.id];
    extras.cell = numbers[Head.cell] | 0;
    fiber.mark(Trait.escapes);
    start(fiber);
  });
}
