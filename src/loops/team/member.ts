import { asSmallInteger } from '../../base/small-integers.ts';
import { type Definition, Lifted } from '../../coroutine/definition.ts';
import { CALL_LIMIT, poll, stack, TRIPPED, threw } from '../../coroutine/unwinding.ts';
import { itemsOf, OwnList } from '../../values/own-list.ts';
import { isObject } from '../../values/primitives.ts';
import type { Copy } from '../copies.ts';
import { callLifted } from '../leaves.ts';
import { definitionOfBody } from '../loop.ts';
import { Piece } from '../piece.ts';
import { type Portion, type Tally, tallyFrom } from '../tally.ts';
import { type Conclude, captureLeaf, PIECE, stopBeforeLeaf } from '../walk.ts';
import { NO_CHUNK, type Roster } from './roster.ts';
import type { Thrift } from './thrift.ts';

/** How a member's run has ended. */
export const Ran = {
  /** No chunk is left to claim, or worth a helper's while. */
  out: 0,
  /** It has finished its last chunk, and not claimed another. */
  toAPause: 1,
  /** The rest of its chunk has become a piece, which is on the trail. That piece gives what `takeResults` would. */
  intoAStop: 2,
} as const;
export type Ran = (typeof Ran)[keyof typeof Ran];

const NO_RESULTS: readonly unknown[] = [];

/** One worker's part in a team's loop. It claims the chunks of its own share, and then those left of the others'. */
export class Member {
  readonly copy: Copy;
  readonly body: Definition;
  readonly roster: Roster;
  /** Only a helper of a reduction has one. */
  private readonly thrift: Thrift | undefined;
  private readonly ownShare: number;
  private readonly chunk: number;
  readonly items: readonly unknown[] | undefined;
  private readonly captured: unknown[] | undefined;
  /** Whether a leaf's end needs no more than a look at the stack. */
  private readonly isPlain: boolean;
  /** Of the consecutive leaves that it ran last. */
  private tally: Tally | undefined = undefined;
  private leaves = 0;
  private tallyStart = 0;
  private tallyEnd = 0;
  /** For each earlier tally: its first iteration, the number of its parts, and those. */
  private results: unknown[] | undefined = undefined;

  constructor(
    roster: Roster,
    ownShare: number,
    chunk: number,
    copy: Copy,
    items: readonly unknown[] | undefined,
    thrift?: Thrift,
  ) {
    const { body, gather } = copy.loop;
    this.copy = copy;
    this.body = definitionOfBody(copy.loop);
    this.roster = roster;
    this.thrift = gather === 'combined' && !copy.isStrict ? thrift : undefined;
    this.ownShare = ownShare;
    this.chunk = asSmallInteger(chunk);
    this.items = items;
    this.captured = body instanceof Lifted ? body.captured : undefined;
    this.isPlain = gather === 'nothing' && copy.snapshot.isConstant;
  }

  /** It never throws. */
  run(depth: number, mostChunks: number): Ran {
    const { roster, chunk } = this;
    const { loop } = this.copy;
    for (let sharesDone = 0; sharesDone < roster.members; ) {
      if (poll[CALL_LIMIT] === TRIPPED || mostChunks === 0) return this.checked(Ran.toAPause);
      const claimed = roster.claim((this.ownShare + sharesDone) % roster.members);
      if (claimed === NO_CHUNK) {
        sharesDone++;
        continue;
      }
      mostChunks--;
      const lo = loop.lo + claimed * chunk;
      if (!this.runLeaves(depth + 1, lo, Math.min(lo + chunk, loop.hi), loop.grain)) return Ran.intoAStop;
      if (this.thrift?.isSpent) break;
    }
    return this.checked(Ran.out);
  }

  /** Gives the results of its chunks since the last call, as a flat list for `portionsIn`. */
  takeResults(): readonly unknown[] {
    if (this.tally !== undefined) this.endTally();
    const { results = NO_RESULTS } = this;
    this.results = undefined;
    return results;
  }

  /** Gives false if it had to stop. */
  private runLeaves(depth: number, start: number, end: number, grain: number): boolean {
    const { body, captured, items } = this;
    for (let lo = asSmallInteger(start); lo < end; ) {
      const hi = asSmallInteger(Math.min(lo + grain, end));
      const first = items === undefined ? lo : items[lo];
      const second = items === undefined ? hi : lo;
      let result: unknown;
      try {
        result =
          captured === undefined ? body.fast(depth, first, second) : callLifted(body, depth, captured, first, second);
      } catch (error) {
        threw(body, error);
      }
      if (stack.unwinding) return this.stop(lo, end, true, result);
      if (!this.isPlain && !this.addResult(lo, hi, result)) return false;
      lo = hi;
      if (lo < end && poll[CALL_LIMIT] === TRIPPED) return this.stop(lo, end, false, undefined);
    }
    return true;
  }

  private addResult(lo: number, hi: number, result: unknown): boolean {
    const { copy } = this;
    try {
      copy.checkAfter(++this.leaves);
      if (copy.loop.gather === 'nothing') return true;
      if (this.tally === undefined || this.tallyEnd !== lo) {
        this.endTally();
        this.tally = tallyFrom(copy.loop, lo);
        this.tallyStart = lo;
      }
      this.tallyEnd = hi;
      this.tally.add(result);
      if (isObject(result)) this.thrift?.noteLeaf(this.tally.parts as unknown[], copy.loop, this.roster);
      return true;
    } catch (error) {
      threw(PIECE, error);
      return false;
    }
  }

  /** As in a piece, captured values are compared after the last leaf, and small ones after the first, the second, the fourth and so on. */
  private checked(ran: Ran): Ran {
    const { leaves } = this;
    this.leaves = 0;
    try {
      if (this.copy.snapshot.isSmall ? (leaves & (leaves - 1)) !== 0 : leaves > 0) this.copy.checkUnchanged();
      return ran;
    } catch (error) {
      threw(PIECE, error);
      return Ran.intoAStop;
    }
  }

  private endTally(): void {
    this.addPortion(this.tallyStart, this.tally?.parts);
    this.tally = undefined;
  }

  private addPortion(lo: number, parts: unknown[] | undefined): void {
    if (parts === undefined) return;
    this.results ??= [];
    this.results.push(lo, parts.length);
    for (const part of parts) this.results.push(part);
  }

  private stop(lo: number, end: number, isInLeaf: boolean, result: unknown): false {
    const piece = new Piece(this.copy, undefined, lo, end, this.items?.slice(lo, end));
    const conclude: Conclude = (parts) => {
      this.addPortion(lo, parts);
      return new OwnList(this.takeResults());
    };
    if (isInLeaf) {
      piece.passLeaf();
      captureLeaf(piece, conclude, result);
    } else stopBeforeLeaf(piece, conclude);
    return false;
  }
}

export function portionsIn(results: OwnList | readonly unknown[]): Portion[] {
  const list = itemsOf(results);
  const portions: Portion[] = [];
  for (let at = 0; at < list.length; ) {
    const end = at + 2 + (list[at + 1] as number);
    portions.push({ lo: list[at] as number, parts: list.slice(at + 2, end) });
    at = end;
  }
  return portions;
}
