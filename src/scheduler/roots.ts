import { inspect } from 'node:util';
import { type Future, PENDING, REJECTED } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { release } from '../frozen/deposits.ts';
import type { Scope } from '../thread/scope.ts';
import type { Placement, StartedTask, Tasks } from '../thread/tasks.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { decode, encodeList, refersToDeposits } from '../values/codec.ts';
import { checkNode } from './checks.ts';
import { RootCards } from './dealing/root-cards.ts';
import { abortError, cancelEverywhere } from './fibers/cancellation.ts';
import { type Fiber, handleTo, newRoot, Place, Trait } from './fibers/fiber.ts';
import { Frame, Phase } from './fibers/frame.ts';
import { watchOverdue } from './force/overdue.ts';
import { newRootId, serialOf } from './joins/ids.ts';
import type { Outcomes } from './joins/outcomes.ts';
import { unpackReturn } from './joins/simple-results.ts';
import { ROOT_ENDED, ROOT_RETURNED, STRAY_ERROR } from './messages.ts';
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
  beforeStart: (() => void) | undefined = undefined;
  private readonly thread: Thread;
  private readonly inbox: Inbox;
  private readonly outcomes: Outcomes;
  private readonly cards: RootCards | undefined;
  // All three are by the serial of a root.
  private readonly running = new Map<number, Fiber>();
  /** Those that have been rejected, and whose tasks have yet to end. */
  private readonly abandoned = new Map<number, Fiber>();
  /** The handles of other roots that it was given. It holds their cells. */
  private readonly lentTo = new Map<number, Fiber[]>();

  constructor(thread: Thread, inbox: Inbox, outcomes: Outcomes) {
    this.thread = thread;
    this.inbox = inbox;
    this.outcomes = outcomes;
    this.cards = thread.settings.nodes === 1 ? new RootCards(thread) : undefined;
    thread.post.on(ROOT_RETURNED, (_fields, _from, payload) => this.endSimply(payload));
    thread.post.on(ROOT_ENDED, (serial, _from, outcome) => this.end(serial, outcome));
    thread.post.on(STRAY_ERROR, (rootId, _from, error) => this.blame(rootId, decode(error)));
  }

  get active(): number {
    return this.running.size;
  }

  start(definition: Definition, args: unknown[], placement?: Placement): Fiber {
    return this.launch(definition, args, placement, false);
  }

  startTied(definition: Definition, args: unknown[]): Fiber {
    return this.start(definition, args);
  }

  startCancellable(definition: Definition, args: unknown[], grace = Number.POSITIVE_INFINITY): StartedTask {
    const root = this.launch(definition, args, undefined, Number.isFinite(grace));
    const cancel = (reason: Error): void => {
      this.cancel(root, reason);
      if (root.state === PENDING) watchOverdue(this.thread, root, definition, grace);
    };
    return { handle: root, cancel };
  }

  cancel(root: Fiber, reason: unknown): void {
    if (root.state !== PENDING) return;
    // One whose handle was passed on must end in the usual way, which settles its cell.
    if (root.cell === 0 && this.inbox.withdraw(root.ensureExtras().parcel, root.id)) {
      root.reject(reason);
      this.remove(serialOf(root.id), root);
    } else cancelEverywhere(this.thread.post, [root], reason);
  }

  /** The runtime is lost. */
  failAll(error: unknown): void {
    this.outcomes.rejectWatched(error);
    for (const [serial, root] of [...this.running]) {
      root.reject(error);
      this.remove(serial, root);
    }
  }

  pendingPromises(): number {
    return 0;
  }

  wantsWork(): boolean {
    return false;
  }

  holdOffers(): undefined {
    return undefined;
  }

  isAskedForWork(): boolean {
    return false;
  }

  runningRootId(): number {
    return 0;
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

  private launch(definition: Definition, args: unknown[], placement: Placement | undefined, forcible: boolean): Fiber {
    const { outcomes } = this;
    if (this.cards !== undefined) this.inbox.callAhead();
    const id = newRootId(outcomes.nextId, forcible);
    const root = newRoot(id, undefined);
    const lent: Fiber[] = [];
    this.beforeStart?.();
    outcomes.lent = lent;
    try {
      root.ensureExtras().parcel = this.send(root, definition, args, placement);
      this.running.set(serialOf(id), root);
      for (const handle of lent) outcomes.hold(handle, 1);
      if (lent.length > 0) this.lentTo.set(serialOf(id), lent);
      if (this.active === 1) this.onChange?.();
      return root;
    } catch (error) {
      root.reject(error);
      this.track(root);
      return root;
    } finally {
      outcomes.lent = undefined;
    }
  }

  /** Gives the parcel. */
  private send(root: Fiber, definition: Definition, args: unknown[], placement: Placement | undefined): number {
    const { thread, inbox } = this;
    const card = placement === undefined && this.cards !== undefined ? this.cards.write(root.id, definition, args) : 0;
    if (card !== 0) {
      inbox.dispatch(0, card);
      root.place = Place.away;
      return card;
    }
    root.top = new Frame(definition, Phase.unstarted, args);
    if (placement !== undefined) checkNode(thread.settings.nodes, placement.node);
    if (placement !== undefined && !placement.soft) root.mark(Trait.bound);
    return launch(thread, inbox, root, placement?.node ?? 0);
  }

  /** It rejects at once, since its tasks may be waiting for the very callback that has failed. */
  private blame(rootId: number, error: unknown): void {
    const serial = serialOf(rootId);
    const root = this.running.get(serial);
    if (root?.id !== rootId || root.state !== PENDING) {
      const message = `A callback or promise of a task that had ended failed: ${inspect(error)}`;
      process.emitWarning(message, { type: 'UntiedWarning', code: 'UNTIED_STRAY_ERROR' });
      return;
    }
    const standIn = handleTo(rootId, root.cell);
    cancelEverywhere(this.thread.post, [standIn], abortError('The task was cancelled: a callback of its root failed.'));
    this.abandoned.set(serial, standIn);
    root.reject(error);
    this.remove(serial, root);
  }

  private endSimply(payload: Uint8Array): void {
    const { serial, result } = unpackReturn(payload);
    const root = this.running.get(serial);
    if (root?.cell === 0) {
      root.resolve(result);
      this.remove(serial, root);
    } else this.end(serial, encodeList([false, result], 'result'));
  }

  private end(serial: number, outcome: Uint8Array): void {
    const root = this.running.get(serial) ?? this.abandoned.get(serial);
    if (root === undefined) return;
    if (root.cell !== 0) this.outcomes.settle(root.id, root.cell, outcome);
    this.outcomes.accept(root, outcome);
    if (root.cell === 0 && refersToDeposits(outcome))
      root.subscribe(release.bind(undefined, this.thread, outcome.slice()));
    // Decoding may have to wait, and the root counts as running until it is done.
    root.subscribe(() => {
      if (root.cell !== 0) this.outcomes.free(root.id, root.cell);
      this.abandoned.delete(serial);
      this.remove(serial, root);
    });
  }

  private remove(serial: number, root: Fiber): void {
    if (this.lentTo.size > 0 && !this.abandoned.has(serial)) {
      for (const handle of this.lentTo.get(serial) ?? []) this.outcomes.hold(handle, -1);
      this.lentTo.delete(serial);
    }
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
