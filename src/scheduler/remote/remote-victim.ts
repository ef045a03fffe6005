import { randomBelow } from '../../base/random.ts';
import type { Address } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Board, Notice } from '../board.ts';
import { ARM_LIFELINE, NOTHING_TO_STEAL, STEAL, STOLEN, WORK_SIGHTED } from '../messages.ts';
import type { Inbox } from '../stealing/inbox.ts';
import { exportParcel, labelOf, markStolen, ParcelFlag, storedAt } from '../stealing/parcel.ts';
import { FIRST_LOOK, LEAST_WAIT, LEAST_WAIT_NEAR, LOOK_BACK_OFF, SLOWEST_LOOK } from './remote-policy.ts';

/** Gives work to other nodes, without the help of this one's workers. It runs on the service thread. */
export class RemoteVictim {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly inbox: Inbox;
  private readonly lifelines: Address[] = [];
  private readonly called = new Set<Address>();
  private stopLooking: (() => void) | undefined = undefined;
  /** It grows while thieves that were called come in vain. */
  private firstLook = FIRST_LOOK;

  constructor(thread: Thread, board: Board, inbox: Inbox, onRobbed: () => void) {
    const { post, memory } = thread;
    this.thread = thread;
    this.board = board;
    this.inbox = inbox;
    post.on(STEAL, (idleTime, thief) => {
      const parcel = this.take(idleTime);
      const wasCalled = this.called.delete(thief);
      if (parcel !== 0) this.firstLook = FIRST_LOOK;
      else if (wasCalled) this.firstLook = Math.min(2 * this.firstLook, SLOWEST_LOOK);
      if (parcel === 0) {
        post.send(thief, NOTHING_TO_STEAL, undefined);
        return;
      }
      onRobbed();
      markStolen(memory.heap, parcel);
      post.send(thief, STOLEN, undefined, exportParcel(memory.heap, parcel));
    });
    post.on(ARM_LIFELINE, (_fields, thief) => {
      // A thief that has just come in vain must not be called again at once.
      if (this.firstLook === FIRST_LOOK && this.findRipeDeque(0) !== undefined) {
        this.call(thief);
        return;
      }
      this.lifelines.push(thief);
      this.stopLooking?.();
      this.lookAfter(this.firstLook);
    });
  }

  startLooking(): void {
    if (this.stopLooking === undefined) this.lookAfter(this.firstLook);
  }

  private call(thief: Address): void {
    this.called.add(thief);
    this.thread.post.send(thief, WORK_SIGHTED, undefined);
  }

  /** Looks for work for the lifelines from time to time, for as long as any worker here is busy. */
  private lookAfter(delay: number): void {
    const { board, thread } = this;
    const { memory, clock } = thread;
    const inboxWasEmpty = memory.inbox.isEmpty();
    this.stopLooking = clock.after(Math.floor(delay), () => {
      this.stopLooking = undefined;
      const hasQueue = !inboxWasEmpty && !memory.inbox.isEmpty() && board.longestIdleTime(clock.now()) < 0;
      if (hasQueue || this.findRipeDeque(LEAST_WAIT_NEAR) !== undefined) {
        for (const thief of this.lifelines.splice(0)) this.call(thief);
      }
      if (this.lifelines.length === 0) return;
      board.requestNotice(Notice.workOffered);
      if (board.shortestIdleTime(clock.now()) >= 0) return;
      board.takeNoticeRequest(Notice.workOffered);
      this.lookAfter(Math.min(LOOK_BACK_OFF * delay, SLOWEST_LOOK));
    });
  }

  /** A worker whose oldest offer may go to a thief that has been idle so long. Those that have none are poked. */
  private findRipeDeque(idleTime: number): number | undefined {
    const { memory, random, clock } = this.thread;
    const first = randomBelow(random, memory.workers);
    for (let offset = 0; offset < memory.workers; offset++) {
      const worker = (first + offset) % memory.workers;
      const oldest = memory.deque(worker).peek();
      if (oldest === 0) this.board.poke(worker);
      else if (this.mayLeave(oldest, idleTime) && !this.board.holdsOffers(worker, clock)) return worker;
    }
    return undefined;
  }

  private take(idleTime: number): number {
    const { memory, settings, clock } = this.thread;
    // An idle worker here is on its way to the inbox.
    let parcel = this.board.longestIdleTime(clock.now()) < 0 ? this.inbox.take() : 0;
    if (parcel !== 0 && this.mayLeave(parcel, idleTime)) return parcel;
    if (parcel !== 0) this.inbox.dispatch(settings.node, parcel);
    const worker = this.findRipeDeque(idleTime);
    parcel = worker === undefined ? 0 : memory.deque(worker).steal();
    if (parcel === 0 || this.mayLeave(parcel, idleTime)) return parcel;
    // The parcel that was looked at went to someone else.
    this.inbox.dispatch(settings.node, parcel);
    return 0;
  }

  private mayLeave(parcel: number, idleTime: number): boolean {
    const { memory, clock } = this.thread;
    const { flags } = labelOf(memory.heap, parcel);
    const waited = clock.now() - storedAt(memory.heap, parcel);
    if ((flags & ParcelFlag.bound) !== 0) return false;
    return (flags & ParcelFlag.near) === 0 ? waited >= LEAST_WAIT : Math.min(waited, idleTime) >= LEAST_WAIT_NEAR;
  }
}
