import { type Future, PENDING, REJECTED } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Scope } from '../thread/scope.ts';
import type { Placement, Tasks } from '../thread/tasks.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { Board } from './board.ts';
import { cancelEverywhere } from './cancellation.ts';
import type { Exchange } from './exchange.ts';
import { Fiber, Trait } from './fiber.ts';
import { Frame, Phase } from './frame.ts';
import { checkNode, launch } from './launch.ts';
import type { Outcomes } from './outcomes.ts';

export const rootsSlot = threadSlot<Roots>();

export function rootsOf(main: Thread): Roots {
  return rootsSlot.get(main);
}

/** How many roots are running. Only node 0 knows. */
export function activeRoots(memory: NodeMemory): number {
  return new Board(memory).activeRoots;
}

/** The main thread's side of the scheduler: it starts root tasks and is the scope of the program. */
export class Roots implements Tasks, Scope {
  active = 0;
  /** Called when `active` leaves or reaches 0. */
  onChange: (() => void) | undefined = undefined;
  private readonly exchange: Exchange;
  private readonly outcomes: Outcomes;

  constructor(exchange: Exchange, outcomes: Outcomes) {
    this.exchange = exchange;
    this.outcomes = outcomes;
  }

  start(definition: Definition, args: unknown[], placement?: Placement): Fiber {
    const { exchange, outcomes } = this;
    const root = new Fiber(new Frame(definition, Phase.unstarted, args), undefined, 1);
    root.mark(placement !== undefined && !placement.soft ? Trait.root | Trait.bound : Trait.root);
    try {
      if (placement !== undefined) checkNode(exchange.thread, placement.node);
      launch(exchange, outcomes, root, placement?.node ?? 0);
    } catch (error) {
      root.reject(error);
      this.track(root);
      return root;
    }
    this.count(1);
    root.subscribe(() => {
      outcomes.free(root.id, root.cell);
      this.count(-1);
      this.reportIfUntaken(root);
    });
    return root;
  }

  startTied(definition: Definition, args: unknown[]): Fiber {
    return this.start(definition, args);
  }

  cancel(root: Fiber, reason: unknown): void {
    if (root.state === PENDING) cancelEverywhere(this.exchange.thread.post, [root], reason);
  }

  /** The runtime is lost. */
  failAll(error: unknown): void {
    this.outcomes.rejectWatched(error);
  }

  wantsWork(): boolean {
    return false;
  }

  cancellation(): undefined {
    return undefined;
  }

  /** The program's views stay open until it closes them. */
  hold(): void {}

  track(op: Future<unknown>): void {
    op.subscribe(() => this.reportIfUntaken(op));
  }

  trackWait(op: Future<unknown>): void {
    this.track(op);
  }

  private count(change: number): void {
    this.active += change;
    if (this.active !== (change > 0 ? 1 : 0)) return;
    this.exchange.board.activeRoots = this.active;
    this.onChange?.();
  }

  /** As Node does for a promise. */
  private reportIfUntaken(op: Future<unknown>): void {
    if (op.state !== REJECTED || op.observed || this.exchange.thread.settings.simulated) return;
    setImmediate(() => op.observed || Promise.reject(op.value));
  }
}
