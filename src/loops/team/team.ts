import { allOf } from '../../base/all-of.ts';
import { FULFILLED, type Future } from '../../base/future.ts';
import { CALL_LIMIT, captureSpawn, poll, stack, TRIPPED, whenFramed } from '../../coroutine/unwinding.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import type { Pointer } from '../../shared/heap.ts';
import { startTiedTask } from '../../thread/tasks.ts';
import type { TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Copy, copiesSlot, type Ticket } from '../copies.ts';
import { FirstFailure } from '../first-failure.ts';
import { loopTask, suspend } from '../forms.ts';
import { Piece } from '../piece.ts';
import { partsOfAll } from '../tally.ts';
import { type Conclude, startPiece, walk } from '../walk.ts';
import { Member, portionsIn } from './member.ts';
import { type Report, takeReports } from './reports.ts';
import { type Roster, STILL_SEATED, type Terms } from './roster.ts';
import { loadList } from './stored-list.ts';

/** What a team needs of the worker that leads it. */
export interface Office {
  readonly thread: Thread;
  readonly host: TeamHost;
  /** Takes the roster out of the idle workers' sight. */
  withdraw(): void;
  /** For when no helper can read them any more. */
  release(roster: Roster, values: Pointer): void;
}

const Site = { pieceCaptured: 0, dissolved: 1, joined: 2 } as const;

/** One run of a loop, as its leader sees it. If the leader has to stop, the team dissolves into ordinary children. */
export class Team {
  private readonly office: Office;
  private readonly roster: Roster;
  private readonly terms: Terms;
  private readonly copy: Copy;
  private readonly items: readonly unknown[] | undefined;
  private firstOpenSeat = 1;
  private readonly reports: Report[] = [];
  /** Each gives what `Member.finish` does, or is that. */
  private readonly members: unknown[] = [];
  /** What nobody had claimed when the team dissolved. */
  private readonly pieces: { lo: number; handle: Future<unknown> }[] = [];
  private readonly failure = new FirstFailure();

  constructor(office: Office, roster: Roster, terms: Terms, copy: Copy, items: readonly unknown[] | undefined) {
    this.office = office;
    this.roster = roster;
    this.terms = terms;
    this.copy = copy;
    this.items = items;
  }

  /** A fast form. */
  run(conclude: Conclude | undefined, depth: number): unknown {
    const { office, roster } = this;
    const member = new Member(roster, 0, this.terms.chunk, this.copy, this.items);
    while (member.runChunk(depth)) {
      if (!stack.unwinding) continue;
      captureSpawn(TEAM, Site.pieceCaptured, [this, conclude], undefined, false);
      return whenFramed(() => this.dissolve());
    }
    this.members.push(member.finish());
    if (!this.closeVacantSeats()) office.host.spinUntil(() => this.closeVacantSeats() || poll[CALL_LIMIT] === TRIPPED);
    if (this.firstOpenSeat < roster.members || this.reports.some(({ cell }) => cell !== 0)) {
      suspend(TEAM, Site.dissolved, [this, conclude], undefined);
      return whenFramed(() => this.dissolve());
    }
    office.withdraw();
    office.release(roster, this.terms.values);
    if (this.copy.loop.gather === 'nothing') return undefined;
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
    return all.state === FULFILLED
      ? this.finish(all.take(), conclude)
      : suspend(TEAM, Site.joined, [this, conclude], all);
  }

  private finish(results: unknown[], conclude: Conclude | undefined): unknown {
    const { members, pieces } = this;
    const portions = pieces.map(({ lo }, index) => ({ lo, parts: results[members.length + index] }));
    for (let index = 0; index < members.length; index++) portions.push(...portionsIn(results[index] as unknown[]));
    const parts = partsOfAll(this.copy.loop, portions);
    return conclude === undefined ? parts : conclude(parts as unknown[]);
  }

  /** Says whether all are closed. */
  private closeVacantSeats(): boolean {
    const { roster } = this;
    for (; this.firstOpenSeat < roster.members; this.firstOpenSeat++) {
      const report = roster.closeVacantSeat(this.firstOpenSeat);
      if (report === STILL_SEATED) return false;
      takeReports(this.office.thread.memory.heap, report, this.reports);
    }
    return true;
  }

  private readReports(): void {
    const { thread, host } = this.office;
    for (const { results, cell } of this.reports) {
      this.members.push(cell === 0 ? loadList(thread, results) : this.failure.watch(host.adopt(cell)));
      if (cell === 0) thread.memory.heap.free(results);
    }
  }

  /** It runs once the leader's call has a frame, whose children the helpers and the unclaimed chunks become. */
  private dissolve(): void {
    const { office, roster } = this;
    office.withdraw();
    office.thread.scope().hold({ closed: false, close: () => office.release(roster, this.terms.values) });
    const rests = Array.from({ length: roster.members }, (_, share) => roster.claimRest(share));
    while (!this.closeVacantSeats()) this.closeTakenSeat();
    this.readReports();
    this.startPieces(rests.filter(([first, end]) => first < end));
  }

  private closeTakenSeat(): void {
    const { roster } = this;
    const { thread, host } = this.office;
    const cell = host.createCell();
    const report = roster.closeTakenSeat(this.firstOpenSeat, cell);
    if (report === undefined) {
      host.freeCell(cell);
      return;
    }
    // Only as a piece can it give away the rest of its chunk.
    if (roster.hasChunksOfManyLeaves)
      host.interrupt((thread.index - FIRST_WORKER + this.firstOpenSeat) % roster.members);
    takeReports(thread.memory.heap, report, this.reports);
    this.reports.push({ results: 0, cell });
    this.firstOpenSeat++;
  }

  private startPieces(rests: [first: number, end: number][]): void {
    const { copy, terms } = this;
    const ticket = rests.length > 0 ? copiesSlot.get(this.office.thread).publish(copy) : undefined;
    this.office.host.allowOffers(rests.length);
    for (const [first, end] of rests.reverse()) {
      const lo = terms.lo + first * terms.chunk;
      const hi = Math.min(terms.lo + end * terms.chunk, terms.hi);
      this.pieces.push({ lo, handle: this.failure.watch(this.startPiece(ticket, lo, hi)) });
    }
  }

  private startPiece(ticket: Ticket | undefined, lo: number, hi: number): Future<unknown> {
    const items = this.items?.slice(lo, hi);
    if (ticket !== undefined) return startPiece(ticket, lo, hi, items);
    return startTiedTask(TIED_PIECE, [new Piece(this.copy, undefined, lo, hi, items)]);
  }
}

const TEAM = loopTask('loops.team', {
  resume(site, [team, conclude], failed, value) {
    if (failed) throw value;
    return (team as Team).resume(site, conclude as Conclude | undefined, value);
  },
});

const TIED_PIECE = loopTask('loops.tiedPiece', {
  begin: (depth: number, piece: Piece) => walk(piece, undefined, depth, false),
});
