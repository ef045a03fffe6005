// The end of a team's run, where there are results to gather or the leader has to stop.
import { allOf } from '../../base/all-of.ts';
import { FULFILLED, type Future } from '../../base/future.ts';
import { captureSpawn, stack, suspend, whenFramed } from '../../coroutine/unwinding.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import type { Pointer } from '../../shared/heap.ts';
import { loadList } from '../../thread/stored-list.ts';
import { startTiedTask } from '../../thread/tasks.ts';
import { copiesSlot, type Locator } from '../copies.ts';
import { FirstFailure } from '../first-failure.ts';
import { loopTask } from '../forms.ts';
import { Piece } from '../piece.ts';
import { partsOfAll } from '../tally.ts';
import { type Conclude, startPiece, walk } from '../walk.ts';
import { type Member, portionsIn, Ran } from './member.ts';
import type { Office } from './office.ts';
import { type Report, takeReports } from './reports.ts';
import { type Roster, STILL_SEATED, type Terms } from './roster.ts';

const Site = { pieceCaptured: 0, dissolved: 1, joined: 2 } as const;

/** If the leader has to stop, the team dissolves: its members and unclaimed chunks become children of the leader's call. */
export class WindUp {
  private readonly office: Office;
  private readonly roster: Roster;
  private readonly leader: Member;
  private readonly terms: Terms;
  private firstOpenSeat: number;
  private readonly reports: Report[] = [];
  /** Each is a list of a member's results, or gives one. */
  private readonly members: unknown[] = [];
  private readonly pieces: { lo: number; handle: Future<unknown> }[] = [];
  private readonly failure = new FirstFailure();

  /** The seats before `seat` are closed, and so is that one if it gave a `report`. */
  constructor(office: Office, leader: Member, terms: Terms, seat: number, report: Pointer) {
    this.office = office;
    this.roster = leader.roster;
    this.leader = leader;
    this.terms = terms;
    this.firstOpenSeat = seat;
    if (report > 0) this.noteClosed(report);
  }

  /** A fast form. It waits for the helpers only if `mayWait`. */
  begin(ran: Ran, mayWait: boolean, conclude: Conclude | undefined): unknown {
    const { office, roster } = this;
    if (ran === Ran.intoAStop) {
      captureSpawn(WIND_UP, Site.pieceCaptured, [this, conclude], undefined, false);
      return whenFramed(() => this.dissolve());
    }
    this.members.push(this.leader.takeResults());
    while (mayWait && !this.closeVacantSeats()) mayWait = roster.awaitVacancy(this.firstOpenSeat, office.host);
    if (!mayWait || stack.unwinding || this.reports.some(({ cell }) => cell !== 0)) {
      suspend(WIND_UP, Site.dissolved, [this, conclude], undefined);
      return whenFramed(() => this.dissolve());
    }
    office.hide();
    this.readReports();
    return this.join(conclude);
  }

  resume(site: number, conclude: Conclude | undefined, value: unknown): unknown {
    if (site === Site.joined) return this.finish(value as unknown[], conclude);
    if (site === Site.pieceCaptured) this.members.push(value);
    this.failure.throwIfAny();
    return this.join(conclude);
  }

  private join(conclude: Conclude | undefined): unknown {
    const all = allOf([...this.members, ...this.pieces.map(({ handle }) => handle)]);
    if (all.state === FULFILLED) return this.finish(all.take(), conclude);
    return suspend(WIND_UP, Site.joined, [this, conclude], all);
  }

  private finish(results: unknown[], conclude: Conclude | undefined): unknown {
    const { members, pieces } = this;
    const portions = pieces.map(({ lo }, index) => ({ lo, parts: results[members.length + index] }));
    for (let index = 0; index < members.length; index++) portions.push(...portionsIn(results[index] as unknown[]));
    const parts = partsOfAll(this.leader.copy.loop, portions);
    return conclude === undefined ? parts : conclude(parts as unknown[]);
  }

  /** Says whether all are closed. */
  private closeVacantSeats(): boolean {
    while (this.firstOpenSeat < this.roster.members) {
      const report = this.roster.closeVacantSeat(this.firstOpenSeat);
      if (report === STILL_SEATED) return false;
      this.noteClosed(report);
    }
    return true;
  }

  private noteClosed(lastReport: Pointer): void {
    takeReports(this.office.thread.memory.heap, lastReport, this.reports);
    this.firstOpenSeat++;
  }

  private readReports(): void {
    const { thread, host } = this.office;
    for (const { results, cell } of this.reports) {
      this.members.push(cell === 0 ? loadList(thread, results) : this.failure.watch(host.adopt(cell)));
      if (cell === 0) thread.memory.heap.free(results);
    }
  }

  /** It runs once the leader's call has a frame. */
  private dissolve(): void {
    const { office, roster } = this;
    office.thread.scope().hold({ closed: false, close: office.disband() });
    const rests = Array.from({ length: roster.members }, (_, share) => roster.claimRest(share));
    while (!this.closeVacantSeats()) this.closeTakenSeat();
    this.readReports();
    this.startPieces(rests.filter(([first, end]) => first < end));
  }

  private closeTakenSeat(): void {
    const { roster, firstOpenSeat: seat } = this;
    const { thread, host } = this.office;
    const cell = host.createCell();
    const report = roster.closeTakenSeat(seat, cell);
    if (report === undefined) {
      host.freeCell(cell);
      return;
    }
    // Only as a piece can it give away the rest of its chunk.
    if (roster.hasChunksOfManyLeaves) host.interrupt((thread.index - FIRST_WORKER + seat) % roster.members);
    this.noteClosed(report);
    this.reports.push({ results: 0, cell });
  }

  private startPieces(rests: [first: number, end: number][]): void {
    const { terms } = this;
    const { thread, host } = this.office;
    const mayBeStolen = rests.length > 0 && this.roster.members > 1;
    const locator = mayBeStolen ? copiesSlot.get(thread).publish(this.leader.copy) : undefined;
    host.allowOffers(rests.length);
    for (const [first, end] of rests.reverse()) {
      const lo = terms.lo + first * terms.chunk;
      const hi = Math.min(terms.lo + end * terms.chunk, terms.hi);
      this.pieces.push({ lo, handle: this.failure.watch(this.startPiece(locator, lo, hi)) });
    }
  }

  private startPiece(locator: Locator | undefined, lo: number, hi: number): Future<unknown> {
    const items = this.leader.items?.slice(lo, hi);
    if (locator !== undefined) return startPiece(locator, lo, hi, items);
    return startTiedTask(TIED_PIECE, [new Piece(this.leader.copy, undefined, lo, hi, items)]);
  }
}

const WIND_UP = loopTask('loops.windUp', {
  resume(site, [windUp, conclude], failed, value) {
    if (failed) throw value;
    return (windUp as WindUp).resume(site, conclude as Conclude | undefined, value);
  },
});

const TIED_PIECE = loopTask('loops.tiedPiece', {
  begin: (depth: number, piece: Piece) => walk(piece, undefined, depth, false),
});
