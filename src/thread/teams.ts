// Where the scheduler meets the teams that run loops. See loops/README.md.
import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { threadSlot } from './thread.ts';

/** An idle worker's part in another worker's loop. It is no fiber unless it has to stop. */
export interface Helper {
  readonly isSeated: boolean;
  /** Whether it could join a team, or if it is seated, whether its own has chunks for more workers. */
  hasWork(): boolean;
  /** Takes a seat in some team, if it can. */
  join(): boolean;
  /** Runs chunks, and leaves the team when there are no more. Like a fast form it never throws, but it may unwind. */
  work(mustLeave: boolean): void;
  /** After an unwinding: leaves the team, and gives the cell through which its leader will join what was captured. */
  becomeChild(): number;
  beforeSleep(): void;
}

/** What the scheduler of a worker does for teams. */
export interface TeamHost {
  readonly helpers: Helper[];
  /** Of the running task. */
  readonly rootId: number;
  readonly depth: number;
  /** Whether the running task may lead a team or send errands. It may not if force could end it while others count on it. */
  readonly mayLead: boolean;
  /** For a helper: says on behalf of which task it is about to run which body. */
  actFor(task: { readonly rootId: number; readonly depth: number }, body: Definition): void;
  /** For a helper: tells a trace from which worker it has taken work. */
  noteArrivalFrom(worker: number): void;
  /** For a helper that stays away from a loop for so many milliseconds. If that adds up, `explain` gives a warning. */
  noteIdleTime(body: Definition, time: number, explain: () => string): void;
  /** It changes whenever work is announced. */
  news(): number;
  /** Spins briefly until `news` differs. Says whether it does, and the worker may go on helping. */
  awaitNews(news: number): boolean;
  /** Gets an idle worker to look for a team. */
  announce(): void;
  /** For a team that takes a while to form. A thief that asked for work meanwhile would stop it as it begins. */
  forestallPokes(): void;
  /** For work that was open to all in a team, and is now to be offered. */
  allowOffers(count: number): void;
  /** Makes a worker stop at its next site. */
  interrupt(worker: number): void;
  /** Makes this worker look for work, if it sleeps. */
  wake(): void;
  /** Spins while a shared word has that value. Gives false if the caller had better stop than go on waiting. */
  awaitChange(words: Int32Array, index: number, value: number): boolean;
  createCell(): number;
  freeCell(cell: number): void;
  /** Starts a child on another node, so many calls below the running fiber's top. Gives the cell for its outcome. */
  sendErrand(node: number, depth: number, argument: Uint8Array): number;
  /**
   * Spins for an errand, for longer if the caller has worked so many milliseconds, and frees its cell. Gives undefined if
   * the caller had better `adopt` it, as it must one that has failed.
   */
  awaitErrand(cell: number, patience: number): { value: unknown } | undefined;
  /** Makes the fiber that has this cell a child of the running call, and gives its handle. */
  adopt(cell: number): Future<unknown>;
}

/** The task that an errand is a call of. */
export const errandTaskSlot = threadSlot<Definition>();

export const teamHostSlot = threadSlot<TeamHost>();
