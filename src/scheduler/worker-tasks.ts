import type { Fifo } from '../base/fifo.ts';
import { Future, REJECTED } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { stack } from '../coroutine/unwinding.ts';
import { retain } from '../frozen/deposits.ts';
import { refuseWhileLoading } from '../modules/loading.ts';
import type { Placement, StartedTask, Tasks } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';
import type { Board } from './board.ts';
import { checkNode } from './checks.ts';
import { isCalledByConnection, scopeOfCallback } from './fibers/async-context.ts';
import { type Cancellation, dueAbort } from './fibers/cancellation.ts';
import { addDetached, fork, sweepDetached, sweepIfDue } from './fibers/children.ts';
import type { DirectCalls } from './fibers/direct-calls.ts';
import type { Execution } from './fibers/execution.ts';
import { Fiber, rootIdOf, Trait } from './fibers/fiber.ts';
import { Frame, Phase } from './fibers/frame.ts';
import { bindStores, currentStores, storagesInUse } from './fibers/stores.ts';
import type { TaskScope } from './fibers/task-scope.ts';
import type { Waits } from './fibers/waits.ts';
import { newRootId } from './joins/ids.ts';
import type { Outcomes } from './joins/outcomes.ts';
import { MAX_COPIED_ARGUMENT_BYTES } from './limits.ts';
import type { Appraiser } from './stealing/appraiser.ts';
import type { Backlog } from './stealing/backlog.ts';
import { Hold } from './stealing/hold.ts';
import type { Inbox } from './stealing/inbox.ts';
import { encodeArguments, launch } from './stealing/launch.ts';
import type { Moves } from './stealing/moves.ts';
import type { OfferPolicy } from './stealing/offer-policy.ts';
import type { Stays } from './stealing/stays.ts';
import { reportStray } from './strays.ts';

interface Parts {
  readonly thread: Thread;
  readonly board: Board;
  readonly inbox: Inbox;
  readonly outcomes: Outcomes;
  readonly offers: OfferPolicy;
  readonly stays: Stays;
  readonly appraiser: Appraiser;
  readonly moves: Moves;
  readonly backlog: Backlog;
  readonly cancellation: Cancellation;
  readonly waits: Waits;
  readonly execution: Execution;
  readonly directCalls: DirectCalls;
  readonly paused: Fifo<Future<void>>;
  noteNewWork(): void;
}

class Pause extends Future<void> {
  override cancel(reason: unknown): void {
    this.reject(reason);
  }
}

/** What plain code on a worker calls to start children. Most are queued, and the parent runs on. */
export class WorkerTasks implements Tasks {
  private readonly parts: Parts;

  constructor(parts: Parts) {
    this.parts = parts;
  }

  scope(): TaskScope {
    const scope = this.scopeIfAny();
    if (scope !== undefined) return scope;
    refuseWhileLoading();
    throw outsideTask();
  }

  call(definition: Definition, args: unknown[]): Future<unknown> | undefined {
    return this.parts.directCalls.call(definition, args);
  }

  start(definition: Definition, args: unknown[], placement?: Placement): Fiber {
    const frame = new Frame(definition, Phase.unstarted, args);
    if (placement === undefined && this.isCalledForNoTask()) return this.startOwnRoot(frame);
    const scope = this.parentScope(definition);
    if (placement !== undefined) return this.place(scope, frame, placement);
    if (!stack.passesOriginals) this.parts.moves.copyArguments(frame, MAX_COPIED_ARGUMENT_BYTES);
    const child = fork(scope.fiber, scope.frame, frame, true);
    child.depth += this.parts.directCalls.nested;
    this.queue(child);
    return child;
  }

  startTied(definition: Definition, args: unknown[]): Future<unknown> {
    const scope = this.parentScope(definition);
    const child = fork(scope.fiber, scope.frame, new Frame(definition, Phase.unstarted, args), true);
    child.mark(Trait.bound);
    this.queue(child);
    return child;
  }

  startCancellable(definition: Definition, args: unknown[]): StartedTask {
    const handle = this.start(definition, args);
    return { handle, cancel: (reason) => this.parts.cancellation.cancel(handle, reason) };
  }

  detach(definition: Definition, args: unknown[]): void {
    const { fiber } = this.parentScope(definition);
    const bytes = encodeArguments(definition, args, 'message');
    const task = new Fiber(new Frame(definition, Phase.packed, [bytes]), fiber.lineage, 1);
    retain(this.parts.thread, bytes);
    // The running fiber may be an ancestor's of the call that detaches, which only brings the task nearer its root.
    addDetached(fiber, task);
    sweepDetached(this.parts.outcomes, fiber);
    this.queue(task);
  }

  pause(): Future<void> {
    const pause = new Pause();
    this.scope().trackWait(pause);
    this.parts.paused.push(pause);
    this.parts.noteNewWork();
    return pause;
  }

  pendingPromises(): number {
    return this.parts.waits.pendingPromises;
  }

  wantsWork(): boolean {
    return this.parts.backlog.offerOldest();
  }

  isAskedForWork(): boolean {
    return this.parts.offers.isAsked;
  }

  holdOffers(): Hold {
    const hold = new Hold(this.parts.thread, this.parts.board);
    hold.pause();
    return hold;
  }

  runningRootId(): number {
    return this.parts.execution.runningRootId;
  }

  noteStay(place: Definition, since: number, explain: () => string | undefined): void {
    this.parts.stays.note(place, since, explain);
  }

  cancelSiblings(child: Future<unknown>): void {
    this.parts.cancellation.cancelSiblingsSoon(child as Fiber);
  }

  cancellation(): unknown {
    const fiber = this.parts.execution.running ?? scopeOfCallback()?.fiber;
    return fiber?.has(Trait.cancelled) ? fiber.extras?.cancelReason : undefined;
  }

  private isCalledForNoTask(): boolean {
    if (this.parts.execution.running !== undefined || !isCalledByConnection()) return false;
    const scope = scopeOfCallback();
    return scope === undefined || !scope.isLive() || scope.fiber.has(Trait.cancelled);
  }

  /** Only the callback has its handle. It stays here, so that it needs no cell; its children may be stolen. */
  private startOwnRoot(frame: Frame): Fiber {
    const { thread, outcomes, moves } = this.parts;
    refuseWhileLoading();
    moves.copyArguments(frame, MAX_COPIED_ARGUMENT_BYTES);
    const rootId = newRootId(outcomes.nextId, false);
    const root = new Fiber(frame, { rootId, near: false }, 1);
    root.mark(Trait.root | Trait.bound);
    root.subscribe(
      () => root.state === REJECTED && setImmediate(() => root.observed || reportStray(thread, rootId, root.value)),
    );
    this.queue(root);
    return root;
  }

  private scopeIfAny(): TaskScope | undefined {
    return this.parts.execution.scopeOfRunningCall() ?? scopeOfCallback();
  }

  private parentScope({ name }: Definition): TaskScope {
    const scope = this.scope();
    if (!scope.isLive()) {
      throw new Error(
        `Task ${name} was started by a callback whose own task had ended or moved on. ` +
          'Make that task await the promise or timer.',
      );
    }
    if (scope.fiber.has(Trait.cancelled)) throw dueAbort(scope.fiber) ?? scope.fiber.extras?.cancelReason;
    // A native async body does not come back to the scheduler between its children.
    const { execution, outcomes } = this.parts;
    if (execution.running === undefined && scope.frame.site !== Phase.ending)
      sweepIfDue(outcomes, scope.fiber, scope.frame);
    return scope;
  }

  private queue(child: Fiber): void {
    const { backlog, execution, offers, appraiser } = this.parts;
    if (storagesInUse.size > 0) bindStores(child.top as Frame, currentStores());
    if (offers.window > 0) offers.noteChild(child.top as Frame, backlog.hasOffers);
    appraiser.noteChild(child, undefined);
    if (execution.running === undefined) backlog.queueApart(child);
    else backlog.queue(child, stack.isWaitNext);
    this.parts.noteNewWork();
  }

  private place(scope: TaskScope, frame: Frame, { node, soft = false, anyWorker = false }: Placement): Fiber {
    const { thread } = this.parts;
    checkNode(thread.settings.nodes, node);
    const staysHere = node === thread.settings.node;
    const lineage = { rootId: rootIdOf(scope.fiber), near: soft };
    const child = new Fiber(frame, lineage, scope.fiber.depth + 1);
    child.owner = scope.fiber;
    child.mark(soft || anyWorker || thread.settings.nodes === 1 ? Trait.escapes : Trait.escapes | Trait.bound);
    if (anyWorker) child.mark(Trait.nodeBound);
    if (staysHere && !child.has(Trait.bound)) {
      this.parts.moves.copyArguments(frame, MAX_COPIED_ARGUMENT_BYTES);
      this.queue(child);
    } else this.send(child, node);
    scope.frame.addChild(child);
    return child;
  }

  private send(child: Fiber, node: number): void {
    const { thread, inbox, outcomes } = this.parts;
    outcomes.identify(child);
    outcomes.residents.remove(child);
    try {
      launch(thread, inbox, child, node);
    } catch (error) {
      outcomes.free(child.id, child.cell);
      throw error;
    }
  }
}

function outsideTask(): Error {
  return new Error(
    'untied was used on a worker outside any task. A worker loads a module only for its tasks, so put the ' +
      "module's own program under `if (isMain)`.",
  );
}
