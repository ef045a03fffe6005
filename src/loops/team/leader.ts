import type { Definition } from '../../coroutine/definition.ts';
import { FIRST_WORKER } from '../../net/address.ts';
import { storeList } from '../../thread/stored-list.ts';
import type { TeamHost } from '../../thread/teams.ts';
import { type Thread, threadSlot } from '../../thread/thread.ts';
import type { Copy } from '../copies.ts';
import type { Given } from '../items.ts';
import { definitionOfBody } from '../loop.ts';
import { Shelf } from '../shelf.ts';
import type { Office } from './office.ts';
import { Outlines, valuesOf } from './outlines.ts';
import { Precedent } from './precedent.ts';
import { openRosterWord, Roster } from './roster.ts';
import { Team } from './team.ts';

/** Values are stored whether or not a helper comes. Larger ones are copied only as pieces are offered. */
const VALUES = { purpose: 'frame', mostEncodedBytes: 16 * 1024, isFixture: true, isOutlived: true } as const;
const HEAVY_VALUES = { ...VALUES, mostEncodedBytes: 4 * 2 ** 20 };

/** Empty where loops have no teams. */
export const leaderSlot = threadSlot<Leader | undefined>();

/** Forms the teams of one worker, and runs one at a time. */
export class Leader implements Office {
  readonly thread: Thread;
  readonly host: TeamHost;
  private readonly outlines: Outlines;
  private readonly region: Int32Array;
  private readonly openRoster: number;
  private readonly spareRosters: Roster[] = [];
  /** For each body, the team of its last loop, if that can run again. */
  private readonly standing = new Map<Definition, Team>();
  private readonly precedents = new Map<Definition, Precedent>();
  private running: Team | undefined = undefined;

  constructor(thread: Thread, host: TeamHost) {
    this.thread = thread;
    this.host = host;
    this.outlines = new Outlines(thread);
    this.region = thread.memory.region('loops');
    this.openRoster = openRosterWord(thread.index - FIRST_WORKER);
  }

  standingTeamOf(body: Definition): Team | undefined {
    return this.running === undefined && this.host.mayLead ? this.standing.get(body) : undefined;
  }

  precedentOf(body: Definition): Precedent {
    const precedent = this.precedents.get(body) ?? new Precedent(this.thread);
    this.precedents.set(body, precedent);
    return precedent;
  }

  /**
   * Gives undefined if the loop must run as a piece instead. Otherwise the team must be run at once. A loop with no items
   * and small captured values needs no precedent.
   */
  form(
    copy: Copy,
    given: Given | undefined,
    precedent: Precedent | undefined,
    isGrainFree: boolean,
    depth: number,
  ): Team | undefined {
    const { heap, workers } = this.thread.memory;
    const { loop } = copy;
    if (this.running !== undefined || loop.hi - loop.lo <= loop.grain || !copy.mayTravel || !this.host.mayLead)
      return undefined;
    const isHeavy = precedent !== undefined && !precedent.isSlight(copy, given);
    if (isHeavy && !precedent.isWorthCopying(copy, given)) return undefined;
    if (isHeavy) this.host.forestallPokes();
    const items = typeof given === 'number' ? new Shelf(this.thread, given).allItems() : given;
    if (items === undefined && given !== undefined) return undefined;
    const body = definitionOfBody(loop);
    const earlier = this.standing.get(body);
    if (earlier !== undefined) this.release(earlier);
    this.standing.delete(body);
    const roster = this.spareRosters.pop() ?? Roster.create(heap, workers);
    if (roster === undefined) return undefined;
    const outline = workers === 1 ? 0 : this.outlines.store(loop);
    const values = outline && storeList(heap, valuesOf(loop, items), isHeavy ? HEAVY_VALUES : VALUES);
    if (values === 0 && workers > 1) {
      if (isHeavy) precedent.wasRefused = true;
      this.spareRosters.push(roster);
      return undefined;
    }
    copy.guardAll();
    const team = new Team(this, roster, { copy, items, isGrainFree, outline, values }, depth);
    if (team.isRepeatable) this.standing.set(body, team);
    return team;
  }

  show(team: Team): void {
    this.running = team;
    Atomics.store(this.region, this.openRoster, team.roster.pointer);
    this.host.announce();
  }

  hide(): void {
    const team = this.running as Team;
    this.running = undefined;
    this.region[this.openRoster] = 0;
    if (!team.isRepeatable) this.release(team);
  }

  disband(): () => void {
    const team = this.running as Team;
    this.running = undefined;
    this.region[this.openRoster] = 0;
    if (team.isRepeatable) this.standing.delete(definitionOfBody(team.charter.copy.loop));
    return () => this.release(team);
  }

  private release({ roster, charter: { values } }: Team): void {
    if (values !== 0) this.thread.memory.heap.free(values);
    this.spareRosters.push(roster);
  }
}
