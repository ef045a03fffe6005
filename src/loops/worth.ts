// Whether a loop over ordinary data gains by leaving its worker, judged by its first leaves. See README.md.
import { holdOffers, noteStay, type OfferHold, runningRootId } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';
import { BREAK_EVEN, DEAR_IN_ALL, GUARDING, OBJECT_COST, TRIFLE, weigh } from '../values/weight.ts';
import { type Copy, copiesSlot } from './copies.ts';
import { Growth } from './growth.ts';
import type { History } from './history.ts';
import { Bound, definitionOfBody } from './loop.ts';
import { type Dearest, stayWarning } from './stay-warning.ts';
import { valuesOf } from './team/outlines.ts';

/** With fewer leaves for each worker, to run one alone would cost too much if it were long. */
const FEW_LEAVES = 8;
/** Cold code and collections make leaves seem long. So a loop must seem to pay for this share of its copy's cost, or else for so many ms. */
const PROOF = { share: 1 / 8, ofUnknownCost: 25 };
/** V8 takes about so many ms to optimise a body, so in its first run the proof lasts that long, or as long as the copy would. */
const WARMING = 8;
/** What pieces cost a loop that is known to be brief, in ms, beside its copies. */
const SPLITTING = 4;
/** A stretch between two looks proves something if it has so many leaves, or takes so many ms. */
const TELLING = { leaves: 16, time: TRIFLE / 2, mostLeavesForOne: 128 };
/** A first leaf may take this many times as long as later ones. */
const COLD = 32;
const MOST_LEAVES_BETWEEN_LOOKS = 64;
/** Weighing takes about a third of the time that it may, for a copy to pay. */
const OBJECTS_WEIGHED = { least: 256, forAMillisecond: BREAK_EVEN / OBJECT_COST };

/** Belongs to the worker where a loop begins. All costs are in milliseconds. */
export class Worth {
  /** Whether the loop may be split. That is never taken back. */
  pays = false;
  /** Whether its leaves take less than an offer does. */
  isFine = false;
  private readonly thread: Thread;
  private readonly copy: Copy;
  private readonly items: readonly unknown[] | undefined;
  private readonly leaves: number;
  private readonly startedAt: number;
  private readonly hasFewLeaves: boolean;
  private readonly history: History;
  private readonly isLikelyBrief: boolean;
  private readonly growth = new Growth();
  private wantsTrial = false;
  private hold: OfferHold | undefined = undefined;
  private capturedCost = 0;
  private isCapturedKnown: boolean;
  private itemCost = 0;
  private resultCost = 0;
  private isResultKnown = true;
  private lastResult: unknown = undefined;
  /** When it last seemed not to pay. */
  private doubtedAt: number;
  private done = 0;
  private nextLook = 1;
  private nextWeighing = 1;
  private lastLook: { done: number; at: number; leafTime: number };

  /** Gives undefined if nothing could keep the loop here. */
  static of(thread: Thread, copy: Copy, items: readonly unknown[] | undefined, hasSlots: boolean): Worth | undefined {
    const { nodes, workers, chaos } = thread.settings;
    const isLight = copy.mayTravel && copy.snapshot.isSmall && items === undefined;
    return isLight || nodes * workers === 1 || chaos !== undefined
      ? undefined
      : new Worth(thread, copy, items, hasSlots);
  }

  private constructor(thread: Thread, copy: Copy, items: readonly unknown[] | undefined, hasSlots: boolean) {
    const { lo, hi, grain } = copy.loop;
    const { nodes, workers } = thread.settings;
    this.thread = thread;
    this.copy = copy;
    this.items = items;
    this.leaves = Math.ceil((hi - lo) / grain);
    this.isCapturedKnown = copy.snapshot.isSmall && !(copy.loop.body instanceof Bound);
    this.startedAt = this.doubtedAt = thread.clock.now();
    this.lastLook = { done: 0, at: this.startedAt, leafTime: Number.POSITIVE_INFINITY };
    this.history = copiesSlot.get(thread).historyOf(definitionOfBody(copy.loop));
    this.hasFewLeaves = this.leaves < FEW_LEAVES * nodes * workers;
    // With a leaf for each worker, to run one alone would double the time if it were long.
    this.isLikelyBrief = this.history.begin(runningRootId()) && this.leaves > nodes * workers;
    if (this.isLikelyBrief) return;
    this.pays = this.hasFewLeaves;
    if (items === undefined && this.pays) return;
    // Its first leaf may be its longest by far, so a loop with light input does not wait for that.
    this.pays ||= this.hasLightInput();
    const { hadDearResults } = this.history;
    // The slot of a piece that has only the first leaf would be lost to the rest.
    const mayTry = this.pays && items !== undefined && copy.hasCallersValues && !this.hasFewLeaves && !hasSlots;
    this.wantsTrial = mayTry && hadDearResults !== false;
    if (this.wantsTrial || hadDearResults) this.pays = false;
  }

  /** Whether all leaves but the first are to be offered as one piece, which thieves take only if that leaf is long. */
  get isOnTrial(): boolean {
    return this.wantsTrial && this.done === 0 && !this.pays;
  }

  /** Call before a split. Gives `isOnTrial`. */
  offerOnTrial(): boolean {
    if (!this.isOnTrial) return false;
    this.hold ??= holdOffers();
    return true;
  }

  /** For a piece that begins here, and so was not taken. */
  endTrial(): void {
    this.hold?.end();
    this.hold = undefined;
  }

  /** A leaf that waits says nothing of its cost. */
  noteWait(): void {
    this.pays = true;
  }

  /** Offers that were made before the first leaf are no part of its time. */
  noteSplit(): void {
    if (this.done > 0) return;
    this.hold?.resume();
    this.lastLook.at = this.thread.clock.now();
  }

  /** How many leaves may run before the next is to be noted. */
  get untilLook(): number {
    if (this.done === 0) return 1;
    return this.pays || !this.copy.mayTravel ? this.leaves : this.nextLook - this.done;
  }

  /** For fewer than `untilLook`. */
  noteLeaves(count: number): void {
    this.done += count;
  }

  /** A map that was split at once is still judged by its first leaf, for the next time. */
  noteLeaf(result: unknown): void {
    const isWanted = ++this.done >= this.nextLook && (!this.pays || (this.done === 1 && this.items !== undefined));
    if (!isWanted || !this.copy.mayTravel) return;
    this.hold?.pause();
    this.look(result);
    this.hold?.resume();
  }

  /** For a reduction, with the parts of its tally after each leaf. */
  noteSubtrees(parts: readonly unknown[]): void {
    if (this.pays || !this.growth.isNews(parts)) return;
    this.growth.weigh(parts);
    this.resultCost = this.growth.costPerLeaf;
  }

  noteEnd(): void {
    const { loop, mayTravel } = this.copy;
    this.history.end(this.thread.clock.now() - this.startedAt, this.isLikelyBrief && this.pays);
    if (this.leaves < 2 || (this.pays && mayTravel)) return;
    noteStay(definitionOfBody(loop), this.startedAt, () => stayWarning(this.copy, this.items, this.dearest()));
  }

  private hasLightInput(): boolean {
    if (!this.isCapturedKnown) this.weighCaptured(OBJECTS_WEIGHED.least);
    const ofItems = weigh([this.items], OBJECTS_WEIGHED.least);
    return this.isCapturedKnown && ofItems.isComplete && this.capturedCost + ofItems.cost / 2 < TRIFLE;
  }

  private look(result: unknown): void {
    const { clock } = this.thread;
    const { done, lastLook } = this;
    const now = clock.now();
    const latest = (now - lastLook.at) / (done - lastLook.done);
    // A collection may have made one stretch long.
    const leafTime = Math.min(latest, lastLook.leafTime);
    const left = this.leaves - done;
    const fixedCost = this.isLikelyBrief ? SPLITTING : 0;
    this.lastResult = result;
    // To weigh the values of a brief loop could take longer than its leaves.
    const isDue = done >= this.nextWeighing || (!this.isResultKnown && this.resultCost < BREAK_EVEN * leafTime);
    if (isDue && fixedCost <= BREAK_EVEN * (left / 2) * leafTime) this.weighValues(now, leafTime);
    // Half of what is left would move.
    const cost = fixedCost + this.capturedCost + (left / 2) * (this.itemCost + this.resultCost);
    const warming = this.history.hasRun ? 0 : Math.min(cost, WARMING);
    const proof = this.isCapturedKnown ? Math.max(warming, PROOF.share * cost) : PROOF.ofUnknownCost;
    const seemsToPay = cost < BREAK_EVEN * (left / 2) * leafTime;
    if (!seemsToPay) this.doubtedAt = now;
    const isProven = seemsToPay && this.isTelling(now) && now - this.doubtedAt >= proof;
    const isHarmless = this.wantsTrial && COLD * this.resultCost < leafTime;
    const isTrifle = done === 1 && this.isCapturedKnown && (cost < TRIFLE || isHarmless);
    if (this.resultCost > BREAK_EVEN * leafTime && this.leaves * this.resultCost > DEAR_IN_ALL)
      this.history.hadDearResults = true;
    else if ((isProven && done <= left) || isTrifle) this.history.hadDearResults = false;
    this.isFine = isProven && leafTime < TRIFLE;
    this.pays ||= isProven || isTrifle;
    this.pays ||= this.isLikelyBrief && latest > 2 * SPLITTING && this.hasFewLeaves;
    this.nextLook = done + Math.max(1, Math.min(done, MOST_LEAVES_BETWEEN_LOOKS, Math.floor(TRIFLE / latest)));
    this.lastLook = { done, at: clock.now(), leafTime: latest };
  }

  /** The first stretch may have been stalled, and a short one is mostly the look itself. */
  private isTelling(now: number): boolean {
    const { done, lastLook } = this;
    if (done === 1) return this.leaves <= TELLING.mostLeavesForOne;
    return done - lastLook.done >= TELLING.leaves || now - lastLook.at >= TELLING.time;
  }

  private weighValues(now: number, leafTime: number): void {
    const { items } = this;
    const budget = (time: number): number => OBJECTS_WEIGHED.least + time * OBJECTS_WEIGHED.forAMillisecond;
    const isFirst = this.nextWeighing === 1;
    this.nextWeighing = 2 * this.done;
    // The input of a loop that has been split no longer matters, and in a recursion would be weighed at every level.
    if (!this.isCapturedKnown && !this.pays) this.weighCaptured(budget(PROOF.share * (now - this.startedAt)));
    if (items === undefined) return;
    if (!this.pays) this.itemCost = weigh([items], budget(leafTime)).cost / items.length;
    // From the main thread, the results are copied wherever they are made.
    if (!this.copy.hasCallersValues) return;
    const { cost, isComplete } = weigh([this.lastResult], budget(leafTime));
    this.resultCost = !isFirst && isComplete && this.isResultKnown ? (this.resultCost + cost) / 2 : cost;
    this.isResultKnown = isComplete;
  }

  private weighCaptured(mostObjects: number): void {
    const { cost, isComplete } = weigh(valuesOf(this.copy.loop, undefined), mostObjects);
    this.capturedCost = GUARDING * cost;
    this.isCapturedKnown = isComplete;
  }

  private dearest(): Dearest {
    if (this.isLikelyBrief) this.weighValues(this.thread.clock.now(), 0);
    const ofLeaves = (this.leaves / 2) * Math.max(this.itemCost, this.resultCost);
    if (this.isLikelyBrief && this.capturedCost + ofLeaves < SPLITTING) return 'splitting';
    if (this.capturedCost >= ofLeaves) return 'captured';
    return this.resultCost > this.itemCost ? 'results' : 'items';
  }
}
