// The narrow way for a loop with `near`. Each other node gets its share as an errand, the caller runs its own on its own
// stack, and then it spins for the results. If it has to stop, all of those become its children.
import { allOf } from '../../base/all-of.ts';
import { FULFILLED, type Future, fulfilled } from '../../base/future.ts';
import { captureSpawn, stack, suspend, whenFramed } from '../../coroutine/unwinding.ts';
import { fitInCache } from '../../dsm/inspect.ts';
import type { Pointer } from '../../shared/heap.ts';
import { isDirect } from '../../thread/stored-list.ts';
import { type TeamHost, teamHostSlot } from '../../thread/teams.ts';
import { currentThread, type Thread, threadSlot } from '../../thread/thread.ts';
import { Copy } from '../copies.ts';
import { FirstFailure } from '../first-failure.ts';
import { loopTask } from '../forms.ts';
import { definitionOfBody, type Loop } from '../loop.ts';
import { Piece } from '../piece.ts';
import { partsOfAll } from '../tally.ts';
import { fittedGrain } from '../team/chunks.ts';
import { valuesOf } from '../team/outlines.ts';
import { type Conclude, toOwnList, walk } from '../walk.ts';
import { BRIEF, type Order, type OrderForm, type Orders } from './order.ts';
import type { Run, Share } from './shares.ts';

/** With more, a tree is quicker than one sender. */
const MOST_ERRANDS = 4;

const Site = { shareCaptured: 0, stopped: 1, joined: 2 } as const;

export const ordersSlot = threadSlot<Orders>();

/** Gives undefined if the loop must go down a tree instead. Otherwise it must be run at once. */
export function planErrands(given: Loop, shares: readonly Share[], mayRecut: boolean): ErrandRun | undefined {
  const thread = currentThread();
  const values = valuesOf(given, undefined);
  if (!teamHostSlot.get(thread).mayLead) return undefined;
  if (shares.length > MOST_ERRANDS + 1 || shares.some(hasSeveralRuns) || !isDirect(values)) return undefined;
  const form = ordersSlot.get(thread).formFor(given, values.length);
  if (form === undefined) return undefined;
  const isFitted = mayRecut && form.isBrief && form.hasRangeOf(given) && fitInCache(thread, values);
  const loop = isFitted ? { ...given, grain: fittedGrain(given, thread.settings, form.duration) } : given;
  form.fillIn(loop, values);
  return new ErrandRun(thread, new Copy(loop, true), shares, form);
}

function hasSeveralRuns(share: Share): boolean {
  return share[1].length > 1;
}

class ErrandRun {
  private readonly thread: Thread;
  private readonly host: TeamHost;
  private readonly copy: Copy;
  private readonly shares: readonly Share[];
  private readonly form: OrderForm;
  private readonly startedAt: number;
  /** For each share, the cell of its errand until the result has been taken, or 0. */
  private readonly cells: Pointer[] = [];
  /** For each share, the parts of its tally, or a handle that gives them. */
  private readonly results: unknown[] = [];
  private ownShare = -1;
  private failure: FirstFailure | undefined = undefined;

  constructor(thread: Thread, copy: Copy, shares: readonly Share[], form: OrderForm) {
    this.thread = thread;
    this.host = teamHostSlot.get(thread);
    this.copy = copy;
    this.shares = shares;
    this.form = form;
    this.startedAt = thread.clock.now();
  }

  /** A fast form. */
  run(depth: number, conclude: Conclude | undefined): unknown {
    const { thread, host, shares, cells, results, copy } = this;
    const caller = thread.observer?.relabel(definitionOfBody(copy.loop));
    try {
      for (let index = 0; index < shares.length; index++) {
        const [node, [run]] = shares[index];
        if (node === thread.settings.node) this.ownShare = index;
        cells.push(index === this.ownShare ? 0 : host.sendErrand(node, depth, this.form.address(run)));
        results.push(undefined);
      }
      if (this.ownShare >= 0) results[this.ownShare] = this.runOwnShare(depth);
    } catch (error) {
      return this.stop(conclude, { error });
    }
    if (stack.unwinding) {
      captureSpawn(ERRAND_RUN, Site.shareCaptured, [this, conclude], results[this.ownShare], false);
      return whenFramed(() => this.adoptErrands());
    }
    const patience = thread.clock.now() - this.startedAt;
    for (let index = 0; index < cells.length; index++) {
      if (cells[index] === 0) continue;
      const result = host.awaitErrand(cells[index], patience);
      if (result === undefined) return this.stop(conclude, undefined);
      results[index] = result.value;
      cells[index] = 0;
    }
    if (caller !== undefined && depth > 0) thread.observer?.relabel(caller);
    return this.finish(results, conclude);
  }

  resume(site: number, conclude: Conclude | undefined, value: unknown): unknown {
    if (site === Site.joined) return this.finish(value as unknown[], conclude);
    if (site === Site.shareCaptured) this.results[this.ownShare] = value;
    this.failure?.throwIfAny();
    const all = allOf(this.results);
    if (all.state === FULFILLED) return this.finish(all.take(), conclude);
    return suspend(ERRAND_RUN, Site.joined, [this, conclude], all);
  }

  private runOwnShare(depth: number): unknown {
    return runShare(this.copy, this.shares[this.ownShare][1][0], this.form.isBrief, depth + 1, undefined);
  }

  /** The errands must be children before an error can end this call, which is what cancels them. */
  private stop(conclude: Conclude | undefined, thrown: { error: unknown } | undefined): void {
    suspend(ERRAND_RUN, Site.stopped, [this, conclude, thrown], fulfilled(undefined));
    whenFramed(() => this.adoptErrands());
  }

  private adoptErrands(): void {
    const failure = new FirstFailure();
    this.failure = failure;
    this.cells.forEach((cell, index) => {
      if (cell !== 0) this.results[index] = failure.watch(this.host.adopt(cell));
    });
  }

  private finish(results: readonly unknown[], conclude: Conclude | undefined): unknown {
    const { loop } = this.copy;
    this.form.duration = this.thread.clock.now() - this.startedAt;
    if (loop.gather === 'nothing') return undefined;
    const portions = this.shares.map((share, index) => ({ lo: share[1][0][0], parts: results[index] }));
    const parts = partsOfAll(loop, portions);
    return conclude === undefined ? parts : conclude(parts as unknown[]);
  }
}

/** A fast form. A node's only worker could offer its leaves to none but other nodes, which must wait long for them. */
function runShare(copy: Copy, run: Run, isBrief: boolean, depth: number, conclude: Conclude | undefined): unknown {
  const { settings, clock } = currentThread();
  const piece = new Piece(copy, undefined, run[0], run[1], undefined);
  piece.placement = { node: settings.node, soft: true };
  if (isBrief && settings.workers === 1) piece.staysWholeUntil = clock.now() + BRIEF;
  return walk(piece, conclude, depth, false);
}

const ERRAND_RUN = loopTask('loops.errandRun', {
  resume(site, [errandRun, conclude, thrown], failed, value) {
    if (failed) throw value;
    if (thrown !== undefined) throw (thrown as { error: unknown }).error;
    return (errandRun as ErrandRun).resume(site, conclude as Conclude | undefined, value);
  },
});

function obey({ loop, run, isBrief }: Order, depth: number): unknown {
  return runShare(new Copy(loop), run, isBrief, depth, toOwnList);
}

/** What a node does with its errand. */
export const SHARE = loopTask('loops.share', {
  begin(depth: number, bytes: Uint8Array): unknown {
    const order: Future<Order> = ordersSlot.get(currentThread()).read(bytes);
    return order.state === FULFILLED ? obey(order.take(), depth) : suspend(SHARE, 0, [], order);
  },
  resume(_site, _locals, failed, order) {
    if (failed) throw order;
    return obey(order as Order, 0);
  },
});
