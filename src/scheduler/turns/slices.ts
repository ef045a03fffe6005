import { FIRST_WORKER, serviceOf, threadOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { TIME_SLICE } from '../messages.ts';
import { SLICE_MILLISECONDS } from './turn-policy.ts';

/** A worker's timers do not run while it computes, so the service thread keeps its time. */
export function timeSlices({ post, clock }: Thread, board: Board): void {
  const timed = new Set<number>();
  post.on(TIME_SLICE, (_fields, from) => {
    const worker = threadOf(from) - FIRST_WORKER;
    if (timed.has(worker)) return;
    timed.add(worker);
    clock.after(SLICE_MILLISECONDS, () => {
      timed.delete(worker);
      board.endSlice(worker);
    });
  });
}

/** The time slice of one worker. It has no end until it is limited. */
export class Slice {
  isLimited = false;
  private readonly thread: Thread;
  private readonly board: Board;

  constructor(thread: Thread, board: Board) {
    this.thread = thread;
    this.board = board;
  }

  get isOver(): boolean {
    return this.board.isSliceOver(this.thread.index - FIRST_WORKER);
  }

  limit(): void {
    const { post, settings } = this.thread;
    this.isLimited = true;
    post.send(serviceOf(settings.node), TIME_SLICE, undefined);
  }

  begin(): void {
    this.board.beginSlice(this.thread.index - FIRST_WORKER);
    this.isLimited = false;
  }
}
