import { type Future, PENDING, REJECTED } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { release } from '../frozen/deposits.ts';
import type { Scope } from '../thread/scope.ts';
import type { Placement, Tasks } from '../thread/tasks.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { refersToDeposits } from '../values/codec.ts';
import { checkNode } from './checks.ts';
import { cancelEverywhere } from './fibers/cancellation.ts';
import { Fiber, Trait } from './fibers/fiber.ts';
import { Frame, Phase } from './fibers/frame.ts';
import { serialOf } from './joins/ids.ts';
import type { Outcomes } from './joins/outcomes.ts';
import { ROOT_ENDED } from './messages.ts';
import type { Inbox } from './stealing/inbox.ts';
import { launch } from './stealing/launch.ts';

export const rootsSlot = threadSlot<Roots>();

export function rootsOf(main: Thread): Roots {
  return rootsSlot.get(main);
}

/** The main thread's side of the scheduler: it starts root tasks and is the scope of the program. */
export class Roots implements Tasks, Scope {
  /** Called when `active` leaves or reaches 0. */
  onChange: (() => void) | undefined = undefined;
  private readonly thread: Thread;
  private readonly inbox: Inbox;
  private readonly outcomes: Outcomes;
  private readonly running = new Map<number, Fiber>();

  constructor(thread: Thread, inbox: Inbox, outcomes: Outcomes) {
    this.thread = thread;
    this.inbox = inbox;
    this.outcomes = outcomes;
    thread.post.on(ROOT_ENDED, (serial, _from, outcome) => this.end(serial, outcome));
  }

  get active(): number {
    return this.running.size;
  }

  start(definition: Definition, args: unknown[], placement?: Placement): Fiber {
    const { thread } = this;
    const id = this.outcomes.nextId();
    const root = new Fiber(new Frame(definition, Phase.unstarted, args), { rootId: id, near: false }, 1);
    root.ensureExtras().id = id;
    root.mark(placement !== undefined && !placement.soft ? Trait.root | Trait.bound : Trait.root);
    try {
      if (placement !== undefined) checkNode(thread.settings.nodes, placement.node);
      launch(thread, this.inbox, root, placement?.node ?? 0);
    } catch (error) {
      root.reject(error);
      this.track(root);
      return root;
    }
    this.running.set(serialOf(id), root);
    if (this.active === 1) this.onChange?.();
    return root;
  }

  startTied(definition: Definition, args: unknown[]): Fiber {
    return this.start(definition, args);
  }

  cancel(root: Fiber, reason: unknown): void {
    if (root.state === PENDING) cancelEverywhere(this.thread.post, [root], reason);
  }

  /** The runtime is lost. */
  failAll(error: unknown): void {
    this.outcomes.rejectWatched(error);
    for (const [serial, root] of [...this.running]) {
      root.reject(error);
      this.remove(serial, root);
    }
  }

  wantsWork(): boolean {
    return false;
  }

  noteStay(): void {}

  cancelSiblings(): void {}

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

  private end(serial: number, outcome: Uint8Array): void {
    const root = this.running.get(serial);
    if (root === undefined) return;
    if (root.cell !== 0) this.outcomes.settle(root.id, root.cell, outcome);
    this.outcomes.accept(root, outcome);
    if (root.cell === 0 && refersToDeposits(outcome))
      root.subscribe(release.bind(undefined, this.thread, outcome.slice()));
    // Decoding may have to wait, and the root counts as running until it is done.
    root.subscribe(() => this.remove(serial, root));
  }

  private remove(serial: number, root: Fiber): void {
    if (!this.running.delete(serial)) return;
    if (this.active === 0) this.onChange?.();
    this.reportIfUntaken(root);
  }

  /** As Node does for a promise. */
  private reportIfUntaken(op: Future<unknown>): void {
    if (op.state !== REJECTED || op.observed || this.thread.settings.simulated) return;
    setImmediate(() => op.observed || Promise.reject(op.value));
  }
}
