import { FIRST_WORKER, serviceOf, threadOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Board } from '../board.ts';
import { TIME_SLICE } from '../messages.ts';
import { SLICE_MILLISECONDS } from './turn-policy.ts';

/** A worker's timers do not run while it computes, so the service thread keeps its time. */
export function timeSlices({ post, clock }: Thread, board: Board): void {
  post.on(TIME_SLICE, (_fields, from) => {
    const worker = threadOf(from) - FIRST_WORKER;
    clock.after(SLICE_MILLISECONDS, () => {
      if (board.clearSliceTimer(worker)) board.endSlice(worker);
    });
  });
}

/** The time slice of one worker. It has no end until it is limited. */
export class Slice {
  private isLimited = false;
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
    if (this.isLimited) return;
    const { post, settings, index } = this.thread;
    this.isLimited = true;
    if (this.board.wantSliceTimer(index - FIRST_WORKER)) post.send(serviceOf(settings.node), TIME_SLICE, undefined);
  }

  /** An end that nothing waits for would break up a team. */
  lift(): void {
    if (this.isLimited) this.board.ignoreSliceTimer(this.thread.index - FIRST_WORKER);
    this.isLimited = false;
  }

  begin(): void {
    this.board.beginSlice(this.thread.index - FIRST_WORKER);
    this.isLimited = false;
  }
}
