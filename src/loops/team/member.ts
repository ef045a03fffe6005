import { asSmallInteger } from '../../base/small-integers.ts';
import { threw } from '../../coroutine/unwinding.ts';
import { itemsOf, OwnList } from '../../values/own-list.ts';
import type { Copy } from '../copies.ts';
import { Piece } from '../piece.ts';
import type { Portion } from '../tally.ts';
import { type Conclude, PIECE, walkInTeam } from '../walk.ts';
import { NO_CHUNK, type Roster } from './roster.ts';

/** One worker's part in a team's loop. It claims the chunks of its own share, and then those left of the others'. */
export class Member {
  private readonly roster: Roster;
  private readonly copy: Copy;
  private readonly items: readonly unknown[] | undefined;
  private readonly chunk: number;
  private readonly ownShare: number;
  private sharesDone = 0;
  /** Consecutive chunks make one piece. */
  private piece: Piece | undefined = undefined;
  /** For each piece that has ended: its first iteration, the number of the parts of its tally, and those. */
  private readonly portions: unknown[] = [];
  /** For a piece that was captured, and so is the member's last. */
  private readonly conclude: Conclude = (parts) => new OwnList(this.add(parts));

  constructor(roster: Roster, ownShare: number, chunk: number, copy: Copy, items: readonly unknown[] | undefined) {
    this.roster = roster;
    this.ownShare = ownShare;
    this.chunk = asSmallInteger(chunk);
    this.copy = copy;
    this.items = items;
  }

  /** Gives false if no chunk is left. It never throws, but the stack may be unwinding afterwards. */
  runChunk(depth: number): boolean {
    const chunk = this.claim();
    if (chunk === NO_CHUNK) return false;
    const { copy } = this;
    const lo = copy.loop.lo + chunk * this.chunk;
    const hi = Math.min(lo + this.chunk, copy.loop.hi);
    try {
      if (this.piece === undefined || !this.piece.extend(lo, hi)) {
        this.finish();
        this.piece = new Piece(copy, undefined, lo, hi, this.items, 0);
      }
      walkInTeam(this.piece, this.conclude, depth);
    } catch (error) {
      threw(PIECE, error);
    }
    return true;
  }

  /** Gives the results of all its chunks, as a flat list for `portionsIn`. */
  finish(): unknown[] {
    return this.add(this.piece?.parts);
  }

  private add(parts: unknown[] | undefined): unknown[] {
    const { portions, piece } = this;
    this.piece = undefined;
    if (parts === undefined || piece === undefined) return portions;
    portions.push(piece.start, parts.length);
    for (const part of parts) portions.push(part);
    return portions;
  }

  private claim(): number {
    const { roster } = this;
    for (; this.sharesDone < roster.members; this.sharesDone++) {
      const chunk = roster.claim((this.ownShare + this.sharesDone) % roster.members);
      if (chunk !== NO_CHUNK) return chunk;
    }
    return NO_CHUNK;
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
