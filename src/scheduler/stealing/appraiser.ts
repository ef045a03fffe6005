// Finds out which tasks cost more to copy than they take to run, from those that begin and end on this worker. See
// "What is worth copying" in ../README.md.
import type { Definition } from '../../coroutine/definition.ts';
import { INTERNAL } from '../../modules/registry.ts';
import type { Thread } from '../../thread/thread.ts';
import { blame, DEAR_RESULTS, stayedOnOneWorker } from '../../values/advice.ts';
import { OBJECT_COST, TRIFLE, weigh } from '../../values/weight.ts';
import type { Board } from '../board.ts';
import { Fiber, rootIdOf, Trait } from '../fibers/fiber.ts';
import { type Frame, Phase } from '../fibers/frame.ts';
import { MAX_OFFERED_ARGUMENT_BYTES } from '../limits.ts';
import { FOUND_DEAR } from '../messages.ts';
import { Appraisal, Sample, TELLING, Verdict } from './appraisal.ts';
import type { OfferPolicy } from './offer-policy.ts';
import type { Stays } from './stays.ts';
import { Finding, Trial } from './trial.ts';

/** A recursion with long leaves runs out every trial, and one with short ones seldom twice. */
const MOST_TRIALS_RUN_OUT = 2;
/** Outside a trial, a task is sampled this often, in milliseconds. */
const BETWEEN_SAMPLES = 20;
/** A verdict that it pays may be wrong or outdated, so this often one large sample is weighed as if there were none. */
const BETWEEN_REVIEWS = 200;
/** How many objects of a sample are looked at: until there is a verdict, and then for each millisecond of its work. */
const WEIGHED = { least: 64, whileOpen: 8192, ofArguments: 200, ofResult: 25 };
/** Enough to tell an offer that is a trifle from one that is not. */
const OBJECTS_WEIGHED_FOR_AN_OFFER = TRIFLE / OBJECT_COST;

export class Appraiser {
  /** Is called when offers that were made, or passed over, should be looked at again. */
  onVerdict = (): void => {};
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly offers: OfferPolicy;
  private readonly stays: Stays;
  private readonly isOn: boolean;
  private readonly appraisals = new Map<Definition | undefined, Appraisal>();
  private trial: Trial | undefined = undefined;
  private onTrial: Appraisal | undefined = undefined;
  /** The recursions that some worker has found dear since this one last tried them. */
  private readonly foundDear = new Set<string>();
  private hasDearResults = false;
  private timeWeighing = 0;
  /** Rises with each large copy and each arrival. A sample in whose time one fell would count that as its work. */
  private disturbances = 0;

  constructor(thread: Thread, board: Board, offers: OfferPolicy, stays: Stays) {
    const { nodes, workers, chaos } = thread.settings;
    this.thread = thread;
    this.board = board;
    this.offers = offers;
    this.stays = stays;
    this.isOn = nodes * workers > 1 && chaos === undefined;
    thread.post.on(FOUND_DEAR, (key, from) => from !== thread.post.address && this.foundDear.add(key));
  }

  /** At a spawn that was captured, before anything is offered. */
  noteSpawn(parent: Fiber, child: Fiber): void {
    const { definition } = child.top as Frame;
    if (!this.isOn || definition !== parent.top?.definition || !isUsers(definition)) return;
    const appraisal = this.appraisalOf(definition, child);
    appraisal.isRecursive = true;
    if (parent.extras?.sample !== undefined) parent.extras.sample.hasSpawned = true;
    if (appraisal.rootId !== rootIdOf(child) && !appraisal.isCleared) this.beginTrial(appraisal, child);
    else if (this.onTrial === appraisal && !this.trial?.prolong()) this.endTrial(Finding.open);
  }

  /** What another worker let go has had its trial there. */
  noteArrival(fiber: Fiber): void {
    const { definition } = fiber.top as Frame;
    this.disturbances++;
    if (!this.isOn || definition === undefined || (fiber.has(Trait.root) && fiber.isUnstarted)) return;
    const appraisal = this.appraisalOf(definition, fiber);
    if (appraisal.verdict !== Verdict.dearResults) appraisal.rootId = rootIdOf(fiber);
  }

  noteStart(fiber: Fiber, { definition, locals, caller }: Frame): void {
    if (!this.isOn || caller !== undefined || !isUsers(definition) || fiber.has(Trait.root)) return;
    const { now } = this.offers;
    const appraisal = this.appraisalOf(definition, fiber);
    const isWanted = now >= appraisal.nextSampleAt || this.onTrial === appraisal || fiber.extras?.sample;
    if (!isWanted) return;
    appraisal.nextSampleAt = now + BETWEEN_SAMPLES;
    const extras = fiber.ensureExtras();
    extras.sample ??= new Sample(definition, locals);
    extras.sample.disturbances = this.disturbances;
    extras.sample.startedAt = this.thread.clock.now() - this.timeWeighing;
  }

  /** For a fiber that could not be offered. With `isPutOff`, that was for its cost. */
  noteRefusal(child: Fiber, isPutOff: boolean): void {
    const { definition, locals: args, site } = child.top as Frame;
    if (!this.isOn || !child.isUnstarted || site === Phase.packed || !isUsers(definition)) return;
    const extras = child.ensureExtras();
    extras.sample ??= new Sample(definition, args);
    extras.sample.refusedAt = this.thread.clock.now();
    extras.sample.isPutOff = isPutOff;
  }

  noteLargeCopy(): void {
    this.disturbances++;
  }

  noteEnd(fiber: Fiber, sample: Sample, result: unknown): void {
    const { definition, args, startedAt, refusedAt } = sample;
    const appraisal = this.appraisalOf(definition, fiber);
    const now = this.thread.clock.now();
    const began = startedAt + this.timeWeighing;
    if (began <= now && sample.disturbances === this.disturbances)
      this.judge(appraisal, sample, result, now - began, rootIdOf(fiber));
    this.timeWeighing += this.thread.clock.now() - now;
    const stayed = (reason: string | undefined) =>
      reason && stayedOnOneWorker(`Task ${definition.name}`, definition, reason);
    if (appraisal.verdict === Verdict.dearResults && began <= now) {
      this.stays.note(definition, began, () => stayed(DEAR_RESULTS));
    } else if (refusedAt <= now && (!sample.isPutOff || appraisal.verdict !== Verdict.pays)) {
      const names = args.map((_, index) => `argument ${index + 1}`);
      this.stays.note(definition, refusedAt, () =>
        stayed(blame(args, names, sample.isPutOff ? undefined : MAX_OFFERED_ARGUMENT_BYTES)),
      );
    }
  }

  /** Whether moving the fiber would make a dear result cross: its own, or that of the child that it has just spawned. */
  wouldCopyDearResult({ top }: Fiber): boolean {
    return (
      this.hasDearResults && (this.hasDear(top?.definition) || this.hasDear(top?.children?.at(-1)?.top?.definition))
    );
  }

  hasDear(definition: Definition | undefined): boolean {
    return this.hasDearResults && this.appraisals.get(definition)?.verdict === Verdict.dearResults;
  }

  /**
   * Whether a task with these values, which are not small, is worth its copy. A recursion will soon show that, and has
   * such a task at every level, so it waits for a verdict and for a thief.
   */
  affords(definition: Definition | undefined, values: readonly unknown[]): boolean {
    const appraisal = this.appraisals.get(definition);
    if (appraisal === undefined || (appraisal.verdict <= Verdict.pays && !appraisal.isRecursive)) return true;
    if (appraisal.verdict === Verdict.pays && this.offers.isAsked) return true;
    const { cost, isComplete } = weigh(values, OBJECTS_WEIGHED_FOR_AN_OFFER);
    if (isComplete && cost < TRIFLE) return true;
    if (appraisal.verdict !== Verdict.pays) appraisal.stake = Math.max(appraisal.stake, cost);
    return false;
  }

  /**
   * Whether a large offer of the fiber is known to pay. A loop judges its pieces by itself. Of a fiber that has started, that is
   * known only if it holds what was weighed: it is all of one recursion, whose arguments are large.
   */
  vouchesFor({ top, isUnstarted, input }: Fiber): boolean {
    const { definition } = top as Frame;
    const appraisal = this.appraisals.get(definition);
    if (isUnstarted) return definition?.module === INTERNAL || appraisal?.verdict === Verdict.pays;
    if (appraisal?.verdict !== Verdict.pays || !appraisal.isRecursive || !appraisal.hasLargeArguments) return false;
    // A child that has yet to start is the smaller offer.
    if (input instanceof Fiber && input.isUnstarted) return false;
    for (let frame = top; frame !== undefined; frame = frame.caller) if (frame.definition !== definition) return false;
    return true;
  }

  private appraisalOf(definition: Definition, fiber: Fiber): Appraisal {
    let appraisal = this.appraisals.get(definition);
    if (appraisal === undefined) {
      appraisal = new Appraisal(definition);
      this.appraisals.set(definition, appraisal);
    }
    // Another root may bring other input.
    if (appraisal.rootId !== rootIdOf(fiber) && !appraisal.isRecursive && appraisal.verdict > Verdict.pays) {
      appraisal.verdict = Verdict.unknown;
      appraisal.evidence = 0;
      appraisal.nextSampleAt = Number.NEGATIVE_INFINITY;
    }
    return appraisal;
  }

  private beginTrial(appraisal: Appraisal, child: Fiber): void {
    appraisal.rootId = rootIdOf(child);
    if (this.foundDear.delete(keyOf(appraisal.definition))) appraisal.verdict = Verdict.dearResults;
    this.hasDearResults ||= appraisal.verdict === Verdict.dearResults;
    // A collection can outlast a trial's patience, so a task that was dear stays so until it is cleared.
    if (appraisal.verdict !== Verdict.dearResults) appraisal.verdict = Verdict.unknown;
    appraisal.evidence = 0;
    this.onTrial = appraisal;
    this.trial = new Trial(this.thread, this.board);
  }

  private endTrial(finding: number): void {
    const appraisal = this.onTrial as Appraisal;
    if (finding === Finding.open && appraisal.verdict !== Verdict.dearResults) appraisal.trialsRunOut++;
    appraisal.isCleared = finding === Finding.pays || appraisal.trialsRunOut >= MOST_TRIALS_RUN_OUT;
    this.trial?.end();
    this.trial = this.onTrial = undefined;
  }

  private judge(appraisal: Appraisal, sample: Sample, result: unknown, work: number, rootId: number): void {
    const trial = this.onTrial === appraisal ? this.trial : undefined;
    const { now } = this.offers;
    const isReview = appraisal.verdict === Verdict.pays && now >= appraisal.nextReviewAt;
    const isOpen = trial !== undefined || appraisal.verdict === Verdict.unknown || isReview;
    const budget = (forAMillisecond: number): number =>
      WEIGHED.least + (isOpen ? WEIGHED.whileOpen : work * forAMillisecond);
    trial?.pause();
    const [ofArguments, ofResult] = [
      weigh(sample.args, budget(WEIGHED.ofArguments)),
      weigh([result], budget(WEIGHED.ofResult)),
    ];
    const cost = ofArguments.cost + ofResult.cost;
    appraisal.hasLargeArguments ||= ofArguments.cost >= TRIFLE;
    if (cost >= TELLING.copy) appraisal.nextReviewAt = now + BETWEEN_REVIEWS;
    const finding = ofResult.isComplete
      ? trial?.[sample.hasSpawned ? 'step' : 'glance'](work, ofResult.cost)
      : undefined;
    // The next spawn is then captured, and its child is one to glance at.
    if (finding === Finding.open && sample.hasSpawned) this.offers.ensureToken();
    const verdict = appraisal.verdictOn(sample, work, ofArguments, ofResult, finding);
    if (verdict !== Verdict.unknown) this.decide(appraisal, verdict, Math.max(work, cost), rootId);
    if (trial === undefined) return;
    if (finding === Finding.pays || finding === Finding.dear) this.endTrial(finding);
    else if (verdict === Verdict.dearResults) this.endTrial(Finding.dear);
    else if (!trial.prolong()) this.endTrial(Finding.open);
  }

  private decide(appraisal: Appraisal, verdict: number, evidence: number, rootId: number): void {
    if (evidence < appraisal.evidence / 2 && appraisal.rootId === rootId && this.onTrial !== appraisal) return;
    const before = appraisal.verdict;
    appraisal.verdict = verdict;
    appraisal.evidence = evidence;
    if (verdict === Verdict.pays) appraisal.stake = 0;
    appraisal.rootId = rootId;
    if (verdict === Verdict.dearResults) {
      this.hasDearResults = true;
      appraisal.isCleared = false;
      if (before !== verdict && appraisal.isRecursive)
        this.thread.post.broadcast(FOUND_DEAR, keyOf(appraisal.definition));
    }
    if (verdict !== before && (verdict === Verdict.dearResults || evidence >= TELLING.work)) this.onVerdict();
  }
}

function isUsers(definition: Definition | undefined): definition is Definition {
  return definition !== undefined && definition.module !== INTERNAL;
}

function keyOf({ module, index }: Definition): string {
  return `${index} ${module}`;
}
