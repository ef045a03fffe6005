import { randomBelow } from '../../base/random.ts';
import { nodeOf, serviceOf } from '../../net/address.ts';
import { Counter } from '../../shared/counters.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Board, Notice } from '../board.ts';
import { ARM_LIFELINE, NOTHING_TO_STEAL, STEAL, STOLEN, WORK_SIGHTED } from '../messages.ts';
import type { Inbox } from '../stealing/inbox.ts';
import { importParcel } from '../stealing/parcel.ts';
import { FIRST_LOOK, StealCredit } from './remote-policy.ts';

/** The nodes whose number differs from this one's in one bit. Work reaches every node in a few hops. */
function neighboursOf(node: number, nodes: number): number[] {
  const neighbours: number[] = [];
  for (let bit = 1; bit < nodes; bit *= 2) if ((node ^ bit) < nodes) neighbours.push(node ^ bit);
  return neighbours;
}

/**
 * Finds work on other nodes while a worker of this one is idle. It tries one random victim, then asks its neighbours
 * to say when they have some, and falls silent. It runs on the service thread.
 */
export class RemoteThief {
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly inbox: Inbox;
  private readonly neighbours: number[];
  private readonly credit: StealCredit;
  private readonly armed = new Set<number>();
  private readonly sighted: number[] = [];
  private isAsking = false;
  private askedAt = 0;
  private isWaiting = false;
  private mayTryAtRandom = false;

  constructor(thread: Thread, board: Board, inbox: Inbox) {
    const { post, settings, memory } = thread;
    this.thread = thread;
    this.board = board;
    this.inbox = inbox;
    this.neighbours = neighboursOf(settings.node, settings.nodes);
    this.credit = new StealCredit(thread.clock.now());
    post.on(WORK_SIGHTED, (_fields, from) => {
      this.armed.delete(nodeOf(from));
      this.sighted.push(nodeOf(from));
      this.seek();
    });
    post.on(NOTHING_TO_STEAL, () => {
      this.isAsking = false;
      this.seek();
    });
    post.on(STOLEN, (_fields, _from, bytes) => {
      memory.counters(thread.index)[Counter.steals]++;
      memory.counters(thread.index)[Counter.remoteSteals]++;
      this.isAsking = false;
      this.credit.chargeSteal(thread.clock.now() - this.askedAt);
      this.noteWorkAbout();
      this.sighted.length = 0;
      board.requestNotice(Notice.workerIdle);
      inbox.dispatch(settings.node, importParcel(thread, bytes));
      // The other workers may have been idle all along, and then none will say so.
      this.seekAfter(FIRST_LOOK);
    });
    board.requestNotice(Notice.workerIdle);
  }

  /** Only work that was stolen, by this node or from it, suggests that there is more. */
  noteWorkAbout(): void {
    this.mayTryAtRandom = true;
  }

  seek(): void {
    const { board, thread } = this;
    if (this.isAsking) return;
    board.requestNotice(Notice.workerIdle);
    const idleTime = board.longestIdleTime(thread.clock.now());
    if (idleTime < 0 || !thread.memory.inbox.isEmpty()) {
      this.sighted.length = 0;
      // If another takes what is in the inbox, the idle worker stays idle, and never says so again.
      if (idleTime >= 0) this.seekAfter(FIRST_LOOK);
      return;
    }
    board.takeNoticeRequest(Notice.workerIdle);
    const delay = this.credit.delay(thread.clock.now(), board.takeWorkedTime());
    if (delay > 0) {
      this.seekAfter(Math.ceil(delay));
      return;
    }
    const victim = this.sighted.pop() ?? this.randomVictim();
    if (victim !== undefined) {
      this.isAsking = true;
      this.askedAt = thread.clock.now();
      thread.post.send(serviceOf(victim), STEAL, idleTime);
      return;
    }
    for (const neighbour of this.neighbours) {
      if (!this.armed.has(neighbour)) thread.post.send(serviceOf(neighbour), ARM_LIFELINE, undefined);
      this.armed.add(neighbour);
    }
  }

  private seekAfter(delay: number): void {
    if (this.isWaiting) return;
    this.isWaiting = true;
    this.thread.clock.after(delay, () => {
      this.isWaiting = false;
      this.seek();
    });
  }

  private randomVictim(): number | undefined {
    if (!this.mayTryAtRandom) return undefined;
    this.mayTryAtRandom = false;
    const { random, settings } = this.thread;
    return (settings.node + 1 + randomBelow(random, settings.nodes - 1)) % settings.nodes;
  }
}
