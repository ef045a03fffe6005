import { FULFILLED, type Future, fulfilled, PENDING, REJECTED } from '../../base/future.ts';
import { CALL_LIMIT, poll, stack, TRIPPED, threw } from '../../coroutine/unwinding.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import { Counter } from '../../shared/counters.ts';
import type { Pointer } from '../../shared/heap.ts';
import { isDirect, loadList, storeList } from '../../thread/stored-list.ts';
import type { Helper, TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import { DEFAULT_LIMIT } from '../../values/codec.ts';
import { OwnList } from '../../values/own-list.ts';
import { Copy } from '../copies.ts';
import { passOn } from '../forms.ts';
import { PIECE } from '../walk.ts';
import { Member, Ran } from './member.ts';
import { loopFrom, Outlines } from './outlines.ts';
import { type Report, writeReport } from './reports.ts';
import { ALL_CHUNKS, openRosterWord, Roster, type Terms } from './roster.ts';
import { Supplies } from './supplies.ts';
import { Thrift } from './thrift.ts';

const RESULTS = { purpose: 'result', mostEncodedBytes: DEFAULT_LIMIT } as const;

/** What a helper keeps of a roster, so as to be ready at once if the same loop runs there again. */
interface Assignment {
  readonly roster: Roster;
  /** How far the leader is before this worker. */
  readonly seat: number;
  edition: number;
  terms: Terms | undefined;
  member: Member | undefined;
  isRepeatable: boolean;
}

/** Takes an idle worker into the teams of the others. */
export class TeamHelper implements Helper {
  isSeated = false;
  private readonly thread: Thread;
  private readonly host: TeamHost;
  private readonly outlines: Outlines;
  private readonly supplies: Supplies;
  private readonly thrift: Thrift;
  private readonly region: Int32Array;
  private readonly counters: Float64Array;
  private readonly workers: number;
  /** Nothing else runs during a simulated step, so there a leader could otherwise never meet a seated helper. */
  private readonly chunksInAStep: number;
  private readonly assignments = new Map<Pointer, Assignment>();
  private assignment!: Assignment;
  /** What the last loop needed and this worker did not have, such as its module. */
  private missing: Future<unknown> | undefined = undefined;
  /** The cell that the leader gave it as it tried to leave. */
  private givenCell: Pointer = 0;

  constructor(thread: Thread, host: TeamHost) {
    const { memory, settings, index } = thread;
    this.thread = thread;
    this.host = host;
    this.outlines = new Outlines(thread);
    this.supplies = new Supplies(thread);
    this.thrift = new Thrift(thread, host);
    this.region = memory.region('loops');
    this.counters = memory.counters(index);
    this.workers = memory.workers;
    this.chunksInAStep = settings.simulated ? 1 : ALL_CHUNKS;
  }

  hasWork(): boolean {
    if (!this.isSeated) return this.findAssignment() !== undefined;
    return this.assignment.roster.unclaimed > (this.assignment.member === undefined ? 0 : 1);
  }

  join(): boolean {
    const fetching = this.supplies.fetch();
    if (fetching !== undefined) this.waitFor(fetching);
    const assignment = this.findAssignment();
    return assignment !== undefined && this.sit(assignment);
  }

  work(mustLeave: boolean): void {
    const { host } = this;
    while (this.isSeated) {
      const { member, terms, seat } = this.assignment;
      host.actFor(terms as Terms, member?.body ?? PIECE);
      if (member === undefined || mustLeave) {
        this.leaveEarly(member);
        return;
      }
      const ran = member.run(0, this.chunksInAStep);
      if (ran === Ran.intoAStop || (ran === Ran.toAPause && poll[CALL_LIMIT] !== TRIPPED)) return;
      const news = host.news();
      if (!this.leave(member.takeResults()) || !host.awaitNews(news)) return;
      // A loop is often followed by another at once, for which the way through the scheduler would be too long.
      const next = this.assignmentAt(seat);
      if (next !== undefined) this.sit(next);
    }
  }

  becomeChild(): Pointer {
    const { host, assignment } = this;
    // What was captured goes on using the member.
    assignment.member = undefined;
    if (this.givenCell === 0) {
      const cell = host.createCell();
      if (this.handInReport({ results: 0, cell })) {
        // The leader must learn of this child, whose error is to cancel the rest.
        host.interrupt(this.leaderFor(assignment.seat));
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
    if (this.thrift.isResting) {
      this.thrift.setAlarm();
      return;
    }
    for (let seat = 1; seat < this.workers && !this.isWaiting; seat++) {
      if (this.assignmentAt(seat)?.roster.hasChunksOfManyLeaves) this.host.interrupt(this.leaderFor(seat));
    }
  }

  private get isWaiting(): boolean {
    return this.missing?.state === PENDING;
  }

  private findAssignment(): Assignment | undefined {
    for (let seat = 1; seat < this.workers && !this.isWaiting; seat++) {
      const assignment = this.assignmentAt(seat);
      if (assignment?.roster.isVacant(seat) && assignment.roster.unclaimed > 0) return assignment;
    }
    return undefined;
  }

  private leaderFor(seat: number): number {
    return (this.thread.index - FIRST_WORKER - seat + this.workers) % this.workers;
  }

  private assignmentAt(seat: number): Assignment | undefined {
    const pointer = Atomics.load(this.region, openRosterWord(this.leaderFor(seat)));
    if (pointer === 0) return undefined;
    const assignment = this.assignments.get(pointer) ?? this.addAssignment(pointer, seat);
    return this.thrift.shuns(assignment.roster) ? undefined : assignment;
  }

  private addAssignment(pointer: Pointer, seat: number): Assignment {
    const roster = new Roster(this.thread.memory.heap, pointer, this.workers);
    const assignment = { roster, seat, edition: 0, terms: undefined, member: undefined, isRepeatable: false };
    this.assignments.set(pointer, assignment);
    return assignment;
  }

  private sit(assignment: Assignment): boolean {
    if (!assignment.roster.takeSeat(assignment.seat)) return false;
    this.isSeated = true;
    this.thrift.noteSeat();
    this.assignment = assignment;
    if (assignment.member === undefined || assignment.edition !== assignment.roster.edition) this.learnLoop(assignment);
    this.counters[Counter.steals]++;
    this.host.noteArrivalFrom(this.leaderFor(assignment.seat));
    return true;
  }

  private learnLoop(assignment: Assignment): void {
    const { roster, seat } = assignment;
    const terms = roster.read();
    assignment.edition = roster.edition;
    assignment.terms = terms;
    assignment.member = this.missing = undefined;
    if (this.supplies.noteLacking(terms.values)) return;
    const outline = this.outlines.load(terms.outline);
    const values = loadList(this.thread, terms.values);
    this.waitFor(outline.state !== FULFILLED ? outline : values.state !== FULFILLED ? values : undefined);
    if (this.missing !== undefined) return;
    const { loop, items } = loopFrom(outline.take(), values.take(), terms);
    assignment.member = new Member(roster, seat, terms.chunk, new Copy(loop), items, this.thrift);
    assignment.isRepeatable = isDirect(values.take());
  }

  private waitFor(missing: Future<unknown> | undefined): void {
    this.missing = missing;
    if (this.isWaiting) missing?.subscribe(() => this.host.wake());
  }

  private leaveEarly(member: Member | undefined): void {
    if (member === undefined && this.missing?.state === REJECTED) threw(PIECE, this.missing.value);
    else this.leave(member?.takeResults() ?? []);
  }

  /** Gives false if the results have to become the outcome of a fiber, which also says what is wrong with them. */
  private leave(list: readonly unknown[]): boolean {
    if (!stack.unwinding && (list.length === 0 ? this.handIn(0) : this.handInResults(list))) return true;
    passOn(fulfilled(new OwnList(list)));
    return false;
  }

  private handInResults(list: readonly unknown[]): boolean {
    const { heap } = this.thread.memory;
    const results = storeList(heap, list, RESULTS);
    if (results === 0) return false;
    if (this.handInReport({ results, cell: 0 })) return true;
    heap.free(results);
    return false;
  }

  private handInReport(report: Report): boolean {
    const { heap } = this.thread.memory;
    const pointer = writeReport(heap, report);
    if (this.handIn(pointer)) return true;
    heap.free(pointer);
    return false;
  }

  /** Leaves the seat. Gives false if the leader has closed it, and has not got the report. */
  private handIn(report: Pointer): boolean {
    const { assignment } = this;
    this.givenCell = assignment.roster.leaveSeat(assignment.seat, report);
    this.isSeated = false;
    if (!assignment.isRepeatable) assignment.member = undefined;
    return this.givenCell === 0;
  }
}
