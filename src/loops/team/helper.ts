import { FULFILLED, type Future, fulfilled, PENDING, REJECTED } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { threw } from '../../coroutine/unwinding.ts';
import { addressOf, FIRST_WORKER } from '../../net/address.ts';
import { Counter } from '../../shared/counters.ts';
import type { Pointer } from '../../shared/heap.ts';
import type { Helper, TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import { DEFAULT_LIMIT } from '../../values/codec.ts';
import { OwnList } from '../../values/own-list.ts';
import { Copy } from '../copies.ts';
import { passOn } from '../forms.ts';
import { definitionOfBody } from '../loop.ts';
import { PIECE } from '../walk.ts';
import { Member } from './member.ts';
import { loopFrom, Outlines } from './outlines.ts';
import { type Report, writeReport } from './reports.ts';
import { openRosterWord, Roster } from './roster.ts';
import { loadList, storeList } from './stored-list.ts';

const RESULTS = { purpose: 'result', mostEncodedBytes: DEFAULT_LIMIT } as const;

/** Takes an idle worker into the teams of the others. */
export class TeamHelper implements Helper {
  isSeated = false;
  body: Definition = PIECE;
  rootId = 0;
  depth = 0;
  private readonly thread: Thread;
  private readonly host: TeamHost;
  private readonly outlines: Outlines;
  private readonly region: Int32Array;
  /** The roster last seen open, for each worker. It is found by how far that worker is before this one, which is the seat. */
  private readonly rosters: (Roster | undefined)[];
  private seat = 0;
  private member: Member | undefined = undefined;
  private hasRunChunk = false;
  /** What the last loop needed and this worker did not have, such as its module. */
  private missing: Future<unknown> | undefined = undefined;
  /** The cell that the leader gave it as it tried to leave. */
  private givenCell: Pointer = 0;

  constructor(thread: Thread, host: TeamHost) {
    this.thread = thread;
    this.host = host;
    this.outlines = new Outlines(thread);
    this.region = thread.memory.region('loops');
    this.rosters = Array.from({ length: thread.memory.workers }, () => undefined);
  }

  hasWork(): boolean {
    return this.isSeated ? this.roster.unclaimed > (this.member === undefined ? 0 : 1) : this.findSeat() !== 0;
  }

  join(): boolean {
    this.seat = this.findSeat();
    if (this.seat === 0 || !this.roster.takeSeat(this.seat)) return false;
    const terms = this.roster.terms();
    const outline = this.outlines.load(terms.outline);
    const values = loadList(this.thread, terms.values);
    this.isSeated = true;
    this.hasRunChunk = false;
    this.rootId = terms.rootId;
    this.depth = terms.depth;
    this.missing = outline.state !== FULFILLED ? outline : values.state !== FULFILLED ? values : undefined;
    if (this.missing?.state === PENDING) this.missing.subscribe(() => this.host.wake());
    if (this.missing !== undefined) return true;
    const { loop, items } = loopFrom(outline.take(), values.take(), terms);
    this.body = definitionOfBody(loop);
    this.member = new Member(this.roster, this.seat, terms.chunk, new Copy(loop), items);
    return true;
  }

  work(mustLeave: boolean): void {
    const { member, missing } = this;
    if (missing?.state === REJECTED) threw(PIECE, missing.value);
    else if (mustLeave || !member?.runChunk(0)) this.leave(member?.finish() ?? []);
    else if (!this.hasRunChunk) this.countSteal();
  }

  becomeChild(): Pointer {
    const { host } = this;
    if (this.givenCell === 0) {
      const cell = host.createCell();
      if (this.handIn({ results: 0, cell })) {
        // The leader must learn of this child, whose error is to cancel the rest.
        host.interrupt(this.leaderFor(this.seat));
        return cell;
      }
      host.freeCell(cell);
    }
    const { givenCell } = this;
    this.givenCell = 0;
    return givenCell;
  }

  /** A member may have many leaves before it, which it can give away only as a piece. */
  beforeSleep(): void {
    for (let seat = 1; seat < this.rosters.length; seat++) {
      if (this.openRosterFor(seat)?.hasChunksOfManyLeaves && !this.isWaiting) this.host.interrupt(this.leaderFor(seat));
    }
  }

  private get roster(): Roster {
    return this.rosters[this.seat] as Roster;
  }

  private get isWaiting(): boolean {
    return this.missing?.state === PENDING;
  }

  /** Gives 0 if no team has anything for it. */
  private findSeat(): number {
    if (this.isWaiting) return 0;
    for (let seat = 1; seat < this.rosters.length; seat++) if (this.openRosterFor(seat)?.wants(seat)) return seat;
    return 0;
  }

  private leaderFor(seat: number): number {
    const { length } = this.rosters;
    return (this.thread.index - FIRST_WORKER - seat + length) % length;
  }

  private openRosterFor(seat: number): Roster | undefined {
    const { rosters } = this;
    const pointer = Atomics.load(this.region, openRosterWord(this.leaderFor(seat)));
    if (pointer === 0) return undefined;
    if (rosters[seat]?.pointer !== pointer)
      rosters[seat] = new Roster(this.thread.memory.heap, pointer, rosters.length);
    return rosters[seat];
  }

  /** Results that cannot be left in the seat become the outcome of a fiber, which also says what is wrong with them. */
  private leave(list: unknown[]): void {
    const { heap } = this.thread.memory;
    const results = list.length === 0 ? 0 : storeList(heap, list, RESULTS);
    if (list.length === 0 ? this.handIn(undefined) : results !== 0 && this.handIn({ results, cell: 0 })) return;
    if (results !== 0) heap.free(results);
    passOn(fulfilled(new OwnList(list)));
  }

  /** Leaves the seat. Gives false if the leader has closed it, and has not got the report. */
  private handIn(report: Report | undefined): boolean {
    const { heap } = this.thread.memory;
    const pointer = report === undefined ? 0 : writeReport(heap, report);
    this.givenCell = this.roster.leaveSeat(this.seat, pointer);
    this.isSeated = false;
    this.member = undefined;
    this.body = PIECE;
    if (this.givenCell !== 0 && pointer !== 0) heap.free(pointer);
    return this.givenCell === 0;
  }

  private countSteal(): void {
    const { memory, index, observer, clock, settings } = this.thread;
    this.hasRunChunk = true;
    memory.counters(index)[Counter.steals]++;
    observer?.arrived({
      sender: addressOf(settings.node, FIRST_WORKER + this.leaderFor(this.seat)),
      sentAt: clock.now(),
      wasStolen: true,
      hadStarted: false,
    });
  }
}
