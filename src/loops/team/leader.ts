import { FIRST_WORKER } from '../../net/address.ts';
import type { Pointer } from '../../shared/heap.ts';
import type { TeamHost } from '../../thread/teams.ts';
import { type Thread, threadSlot } from '../../thread/thread.ts';
import { allPrimitive } from '../../values/codec.ts';
import type { Copy } from '../copies.ts';
import { Outlines, valuesOf } from './outlines.ts';
import { openRosterWord, Roster } from './roster.ts';
import { storeList } from './stored-list.ts';
import { type Office, Team } from './team.ts';

/** Each claim costs an atomic operation, so beyond this many a chunk has several leaves. */
const MOST_CHUNKS_PER_WORKER = 64;
/** Values are stored whether or not a helper comes. Larger ones are copied only as pieces are offered. */
const MOST_ITEMS = 1024;
const VALUES = { purpose: 'frame', mostEncodedBytes: 16 * 1024 } as const;

/** Empty where loops have no teams. */
export const leaderSlot = threadSlot<Leader | undefined>();

/** Forms the teams of one worker, one at a time. */
export class Leader implements Office {
  readonly thread: Thread;
  readonly host: TeamHost;
  private readonly outlines: Outlines;
  private readonly region: Int32Array;
  private readonly openRoster: number;
  private readonly spareRosters: Roster[] = [];

  constructor(thread: Thread, host: TeamHost) {
    this.thread = thread;
    this.host = host;
    this.outlines = new Outlines(thread);
    this.region = thread.memory.region('loops');
    this.openRoster = openRosterWord(thread.index - FIRST_WORKER);
  }

  /** Opens the loop to idle workers. Gives undefined if it must run as a piece instead. */
  form(copy: Copy, items: readonly unknown[] | undefined, depth: number): Team | undefined {
    const { host, region, spareRosters } = this;
    const { heap, workers } = this.thread.memory;
    const { lo, hi, grain } = copy.loop;
    if (region[this.openRoster] !== 0 || hi - lo <= grain || !copy.mayTravel || !copy.snapshot.isSmall)
      return undefined;
    if (items !== undefined && (items.length > MOST_ITEMS || !allPrimitive(items))) return undefined;
    const outline = this.outlines.store(copy.loop);
    const roster = spareRosters.pop() ?? Roster.create(heap, workers);
    if (roster === undefined) return undefined;
    const values = outline && storeList(heap, valuesOf(copy.loop, items), VALUES);
    if (values === 0) {
      spareRosters.push(roster);
      return undefined;
    }
    const chunk = grain * Math.ceil((hi - lo) / grain / (MOST_CHUNKS_PER_WORKER * workers));
    const terms = { lo, hi, grain, chunk, rootId: host.rootId, depth: host.depth + depth, outline, values };
    roster.open(terms);
    Atomics.store(region, this.openRoster, roster.pointer);
    host.announce();
    return new Team(this, roster, terms, copy, items);
  }

  withdraw(): void {
    this.region[this.openRoster] = 0;
  }

  release(roster: Roster, values: Pointer): void {
    this.thread.memory.heap.free(values);
    this.spareRosters.push(roster);
  }
}
