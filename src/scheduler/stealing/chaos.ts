import { type Random, randomBelow, seededRandom } from '../../base/random.ts';
import type { Thread } from '../../thread/thread.ts';
import { type Fiber, Trait } from '../fibers/fiber.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import type { Lanes } from '../turns/lanes.ts';
import type { Inbox } from './inbox.ts';
import type { Moves } from './moves.ts';
import { markStolen } from './parcel.ts';

/** Chaos comes in bursts that wear off and recover with time, so that a program of a billion spawns still ends. */
const MOST_MOVES_AT_ONCE = 300;
const MOVES_PER_MILLISECOND = 0.25;
const MOVE_CHANCE = 0.2;
const DEEPEST_STOP = 3;
/** Each move may open a lane. Endless lanes would pile up faster than they get turns, and starve the task that ends them. */
const MOST_LANES = 3;

/** Suspends and moves tasks at random, to shake out wrong assumptions. */
export class Chaos {
  private readonly thread: Thread;
  private readonly lanes: Lanes;
  private readonly random: Random;
  private movesLeft = MOST_MOVES_AT_ONCE;
  private lastTime: number;

  constructor(thread: Thread, lanes: Lanes, seed: number) {
    this.thread = thread;
    this.lanes = lanes;
    this.random = seededRandom(seed * 7919 + thread.post.address);
    this.lastTime = thread.clock.now();
  }

  /** The depth beyond which the next run is to be suspended, or undefined to leave it alone. */
  depthLimit(): number | undefined {
    if (this.movesLeft < 1) return undefined;
    this.movesLeft -= MOVE_CHANCE / 4;
    return this.random() < 0.6 ? -1 : randomBelow(this.random, DEEPEST_STOP);
  }

  /** May move the fiber that was to run next. Says whether it did. */
  sendsAway(fiber: Fiber, moves: Moves, outcomes: Outcomes, inbox: Inbox): boolean {
    const node = this.destination();
    const parcel = node === undefined ? 0 : moves.wrap(fiber);
    if (node === undefined || parcel === 0) return false;
    // A task that has not started is moved as a thief would move it, so it displaces nothing where it lands.
    if (fiber.isUnstarted && !fiber.has(Trait.root)) markStolen(this.thread.memory.heap, parcel);
    outcomes.depart(fiber);
    inbox.dispatch(fiber.has(Trait.nodeBound) ? this.thread.settings.node : node, parcel);
    return true;
  }

  private destination(): number | undefined {
    const now = this.thread.clock.now();
    this.movesLeft = Math.min(MOST_MOVES_AT_ONCE, this.movesLeft + (now - this.lastTime) * MOVES_PER_MILLISECOND);
    this.lastTime = now;
    if (this.movesLeft < 1 || this.lanes.count >= MOST_LANES || this.random() >= MOVE_CHANCE) return undefined;
    this.movesLeft--;
    return randomBelow(this.random, this.thread.settings.nodes);
  }
}
