// A helper's results have to be copied, while the leader waits. So it leaves a reduction where that outweighs its work.
import type { Pointer } from '../../shared/heap.ts';
import type { TeamHost } from '../../thread/teams.ts';
import type { Thread } from '../../thread/thread.ts';
import { DEAR_RESULTS, stayedOnOneWorker } from '../../values/advice.ts';
import { BREAK_EVEN, DEAR_IN_ALL, TRIFLE } from '../../values/weight.ts';
import { Growth } from '../growth.ts';
import { definitionOfBody, type Loop } from '../loop.ts';
import type { Roster } from './roster.ts';

/** It stays away for this many times the cost of what it hands in, and then tries again. */
const REST = 32;

export class Thrift {
  /** Whether the helper is to leave after its chunk. */
  isSpent = false;
  private readonly thread: Thread;
  private readonly host: TeamHost;
  /** By its outline, until when it stays away from a loop. */
  private readonly rests = new Map<Pointer, number>();
  private stopAlarm: (() => void) | undefined = undefined;
  private growth: Growth | undefined = undefined;
  private leaves = 0;
  private lastLook = { leaves: 0, at: 0 };

  constructor(thread: Thread, host: TeamHost) {
    this.thread = thread;
    this.host = host;
  }

  get isResting(): boolean {
    return this.rests.size > 0;
  }

  shuns(roster: Roster): boolean {
    return this.isResting && this.thread.clock.now() < (this.rests.get(roster.outline) ?? 0);
  }

  /** Not from a seat, where a timer would count as the loop's own and end the team. */
  setAlarm(): void {
    const { clock } = this.thread;
    const now = clock.now();
    const soonest = Math.min(...this.rests.values());
    for (const [outline, until] of this.rests) if (until <= now) this.rests.delete(outline);
    this.stopAlarm?.();
    this.stopAlarm = clock.after(Math.max(0, soonest - now), () => this.host.wake());
  }

  noteSeat(): void {
    this.isSpent = false;
    this.growth = undefined;
    this.leaves = 0;
  }

  /** After a leaf whose result is an object. `parts` are those of its tally. */
  noteLeaf(parts: readonly unknown[], loop: Loop, roster: Roster): void {
    const { clock } = this.thread;
    this.growth ??= new Growth();
    const { growth, lastLook } = this;
    const leaves = ++this.leaves;
    if (this.isSpent || !growth.isNews(parts)) return;
    const time = clock.now() - lastLook.at;
    // To weigh again and again would show in a brief loop.
    if (growth.isMeasured && growth.costPerLeaf === 0 && time < TRIFLE) return;
    growth.weigh(parts);
    this.lastLook = { leaves, at: clock.now() };
    if (growth.isMeasured) this.judge(growth.costPerLeaf, time / (leaves - lastLook.leaves), loop, roster);
  }

  private judge(costPerLeaf: number, leafTime: number, loop: Loop, roster: Roster): void {
    const leavesInAll = (loop.hi - loop.lo) / loop.grain;
    if (costPerLeaf <= BREAK_EVEN * leafTime || costPerLeaf * leavesInAll < DEAR_IN_ALL) return;
    const rest = REST * costPerLeaf * this.leaves;
    const body = definitionOfBody(loop);
    this.isSpent = true;
    this.rests.set(roster.outline, this.lastLook.at + rest);
    this.host.noteIdleTime(body, Math.min(rest, leafTime * (leavesInAll - this.leaves)), () =>
      stayedOnOneWorker(`The ${loop.caller}`, body, DEAR_RESULTS),
    );
  }
}
