import { Lifted } from '../../coroutine/definition.ts';
import type { Pointer } from '../../shared/heap.ts';
import { isDirect, rewriteList } from '../../thread/stored-list.ts';
import { Copy } from '../copies.ts';
import type { Conclude } from '../walk.ts';
import { chunkFor, fittedGrain, RUNS_BETWEEN_TIMINGS } from './chunks.ts';
import { Member, Ran } from './member.ts';
import type { Office } from './office.ts';
import { ALL_CHUNKS, type Roster, STILL_SEATED, type Terms } from './roster.ts';
import { WindUp } from './wind-up.ts';

/** What a team is formed for. */
export interface Charter {
  readonly copy: Copy;
  readonly items: readonly unknown[] | undefined;
  /** Whether the runtime chose the grain. */
  readonly isGrainFree: boolean;
  readonly outline: Pointer;
  readonly values: Pointer;
}

/** A loop as the worker that leads it sees it. It can run again and again, until once the leader has to stop. */
export class Team {
  readonly roster: Roster;
  readonly charter: Charter;
  /** What its body captured, if another run may bring other values. */
  private readonly captured: unknown[] | undefined;
  private readonly office: Office;
  private member!: Member;
  private terms!: Terms;
  private runs = 0;
  private lastDuration = Number.POSITIVE_INFINITY;

  constructor(office: Office, roster: Roster, charter: Charter, depth: number) {
    const { body, combine, grain } = charter.copy.loop;
    const isRepeatable =
      body instanceof Lifted && isDirect(body.captured) && !combine?.captured.length && !charter.items;
    this.office = office;
    this.roster = roster;
    this.charter = charter;
    this.captured = isRepeatable ? body.captured : undefined;
    this.setTerms(grain, depth);
  }

  get isRepeatable(): boolean {
    return this.captured !== undefined;
  }

  /** Makes it ready for another run of its loop, with these values. Says whether it could. */
  renew(captured: unknown[], depth: number): boolean {
    const own = this.captured as unknown[];
    const { host } = this.office;
    let isSame = host.rootId === this.terms.rootId && host.depth + depth === this.terms.depth;
    for (let i = 0; i < own.length; i++) isSame &&= Object.is(own[i], captured[i]);
    return isSame || this.revise(captured, depth);
  }

  /** A fast form. */
  run(depth: number, conclude: Conclude | undefined): unknown {
    const { office, roster, member } = this;
    const start = this.runs++ % RUNS_BETWEEN_TIMINGS === 0 ? office.thread.clock.now() : -1;
    roster.open();
    office.show(this);
    const ran = member.run(depth, ALL_CHUNKS);
    let seat = 1;
    let report = 0;
    while (ran === Ran.out && seat < roster.members) {
      report = roster.closeVacantSeat(seat);
      if (report === 0) seat++;
      else if (report !== STILL_SEATED || !roster.awaitVacancy(seat, office.host)) break;
    }
    if (ran !== Ran.out || seat < roster.members || member.copy.loop.gather !== 'nothing') {
      const mayWait = ran === Ran.out && report !== STILL_SEATED;
      return new WindUp(office, member, this.terms, seat, report).begin(ran, mayWait, conclude);
    }
    office.hide();
    if (start >= 0 && this.charter.isGrainFree) this.fitGrain(office.thread.clock.now() - start, depth);
    return conclude?.([]);
  }

  private revise(captured: unknown[], depth: number): boolean {
    if (!isDirect(captured)) return false;
    Object.assign(this.captured as unknown[], captured);
    if (this.charter.values !== 0) rewriteList(this.office.thread.memory.heap, this.charter.values, captured);
    this.setTerms(this.terms.grain, depth);
    return true;
  }

  /** It goes by the quicker of two runs, since a thread may have lost its core in one. */
  private fitGrain(duration: number, depth: number): void {
    const { settings } = this.office.thread;
    const fitted = fittedGrain(this.charter.copy.loop, settings, Math.min(duration, this.lastDuration));
    if (fitted !== this.terms.grain && this.runs > 1) this.setTerms(fitted, depth);
    this.lastDuration = duration;
  }

  private setTerms(grain: number, depth: number): void {
    const { roster } = this;
    const { host } = this.office;
    const { copy, items, outline, values } = this.charter;
    const { lo, hi } = copy.loop;
    const chunk = chunkFor(hi - lo, grain, roster.members);
    if (grain !== this.terms?.grain) {
      this.member = new Member(
        roster,
        0,
        chunk,
        grain === copy.loop.grain ? copy : new Copy({ ...copy.loop, grain }),
        items,
      );
    }
    this.terms = { lo, hi, grain, chunk, rootId: host.rootId, depth: host.depth + depth, outline, values };
    roster.write(this.terms);
  }
}
