// Finds out which tasks cost more to copy than they take to run, from those that begin and end on this worker. See
// "What is worth copying" in ../README.md.
import type { Definition } from '../../coroutine/definition.ts';
import { INTERNAL } from '../../modules/registry.ts';
import type { Thread } from '../../thread/thread.ts';
import { whyTaskStayed } from '../../values/advice.ts';
import { OBJECT_COST, TRIFLE, weigh } from '../../values/weight.ts';
import type { Board } from '../board.ts';
import { Fiber, rootIdOf, Trait } from '../fibers/fiber.ts';
import { type Frame, Phase } from '../fibers/frame.ts';
import type { Outcomes } from '../joins/outcomes.ts';
import { MAX_OFFERED_ARGUMENT_BYTES } from '../limits.ts';
import { VERDICT } from '../messages.ts';
import { Appraisal, Sample, TELLING, Verdict } from './appraisal.ts';
import type { OfferPolicy } from './offer-policy.ts';
import type { Stays } from './stays.ts';
import { Trial } from './trial.ts';
import { WorkClock } from './work-clock.ts';

/** A recursion with long leaves runs out every trial, and one with short ones seldom twice. */
const MOST_TRIALS_RUN_OUT = 2;
/** Outside a trial, a task is sampled this often, in milliseconds. */
const BETWEEN_SAMPLES = 20;
/** Once there is a verdict, weighing takes about this share of the time at most. */
const SHARE_OF_WEIGHING = 0.01;
/** Were it timed, a stall would keep a wrong verdict for a hundred times as long. */
const WEIGHING_AN_OBJECT = 0.001;
/** A recursion with a task this short, in milliseconds, answers a thief soon. */
const FINE = 5;
/** How many objects of a sample are looked at: enough to find it dear, and more for each millisecond of its work. */
const WEIGHED = { least: TELLING.copy / OBJECT_COST, forAMillisecond: 25 };
/** Enough to tell an offer that is a trifle from one that is not. */
const OBJECTS_WEIGHED_FOR_AN_OFFER = TRIFLE / OBJECT_COST;

export class Appraiser {
  /** Is called when offers that were made, or passed over, should be looked at again. */
  onVerdict = (): void => {};
  private readonly thread: Thread;
  private readonly board: Board;
  private readonly offers: OfferPolicy;
  private readonly stays: Stays;
  private readonly outcomes: Outcomes;
  private readonly isOn: boolean;
  private readonly appraisals = new Map<Definition | undefined, Appraisal>();
  private trial: Trial | undefined = undefined;
  /** What other workers have found of recursions, and this one has yet to use. */
  private readonly heard = new Map<string, number>();
  private hasDearResults = false;
  private readonly workClock: WorkClock;
  private isInScheduler = false;
  private arrivals = 0;

  constructor(thread: Thread, board: Board, offers: OfferPolicy, stays: Stays, outcomes: Outcomes) {
    const { nodes, workers, chaos } = thread.settings;
    this.thread = thread;
    this.board = board;
    this.offers = offers;
    this.stays = stays;
    this.outcomes = outcomes;
    this.workClock = new WorkClock(thread.clock);
    this.isOn = nodes * workers > 1 && chaos === undefined;
    thread.post.on(VERDICT, ([key, verdict], from) => from !== thread.post.address && this.heard.set(key, verdict));
  }

  /** For an offer, or for weighing. */
  stopClock(): void {
    this.trial?.pause();
    this.workClock.stop();
  }

  startClock(): void {
    this.workClock.start();
    this.trial?.prolong();
  }

  /** A trial meets the scheduler's code cold, when a stop takes a millisecond. That would pass for the work of a task. */
  enterScheduler(): void {
    if (this.trial === undefined || this.isInScheduler) return;
    this.isInScheduler = true;
    this.workClock.stop();
  }

  leaveScheduler(): void {
    if (this.isInScheduler) this.workClock.start();
    this.isInScheduler = false;
  }

  /** Before the child, or its parent, is offered. Which call has queued a child is known only once that has stopped. */
  noteChild(child: Fiber, parent: Fiber | undefined): void {
    const { definition } = child.top as Frame;
    if (!this.isOn || !isUsers(definition) || !(definition.namesItself || definition === parent?.top?.definition))
      return;
    const appraisal = this.appraisalOf(definition, child);
    appraisal.isRecursive = true;
    if (this.heard.size > 0) this.useWhatWasHeard(appraisal);
    if (appraisal.triedIn !== rootIdOf(child) && !appraisal.isCleared) this.beginTrial(appraisal, child);
    else if (this.trial?.appraisal === appraisal && !this.trial.prolong()) this.endTrial(false);
  }

  /** What another worker let go has had its trial there. */
  noteArrival(fiber: Fiber): void {
    const { definition } = fiber.top as Frame;
    this.arrivals++;
    if (!this.isOn || definition === undefined || (fiber.has(Trait.root) && fiber.isUnstarted)) return;
    const appraisal = this.appraisalOf(definition, fiber);
    if (appraisal.verdict !== Verdict.dearResults) appraisal.triedIn = rootIdOf(fiber);
  }

  noteStart(fiber: Fiber, { definition, locals, caller }: Frame): void {
    if (!this.isOn || caller !== undefined || !isUsers(definition) || fiber.has(Trait.root)) return;
    const { now } = this.offers;
    const appraisal = this.appraisalOf(definition, fiber);
    const isWanted = now >= appraisal.nextSampleAt || this.trial?.appraisal === appraisal || fiber.extras?.sample;
    if (!isWanted) return;
    appraisal.nextSampleAt = now + BETWEEN_SAMPLES;
    const extras = fiber.ensureExtras();
    extras.sample ??= new Sample(definition, locals);
    extras.sample.traffic = this.traffic;
    extras.sample.began = this.thread.clock.now();
    extras.sample.startedAt = this.workClock.now();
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

  /** For an offer that was more than a trifle, and took so long to encode. */
  noteLargeOffer(fiber: Fiber, cost: number, hasFailed: boolean): void {
    const { definition } = fiber.top as Frame;
    if (!this.isOn || !isUsers(definition) || (!hasFailed && this.vouchesFor(fiber))) return;
    const { nodes, workers } = this.thread.settings;
    this.appraisalOf(definition, fiber).noteGamble(this.offers.now, cost, nodes * workers - 1);
  }

  noteEnd(fiber: Fiber, sample: Sample, result: unknown): void {
    const { definition, args, began, refusedAt } = sample;
    const appraisal = this.appraisalOf(definition, fiber);
    const hasStarted = !Number.isNaN(began);
    // Otherwise some of its work was done elsewhere, or some of its time was another's.
    if (hasStarted && sample.traffic === this.traffic) this.judge(appraisal, sample, result);
    if (appraisal.verdict === Verdict.dearResults && hasStarted) {
      this.stays.note(definition, began, () => whyTaskStayed(definition));
    } else if (!Number.isNaN(refusedAt)) {
      const pays = appraisal.verdict === Verdict.pays;
      // A task that pays rests only after offers that failed.
      const hasFailed = !sample.isPutOff || (pays && refusedAt < appraisal.restsUntil && !appraisal.isRecursive);
      if (pays && !hasFailed) return;
      this.stays.note(definition, refusedAt, () =>
        whyTaskStayed(definition, args, hasFailed ? MAX_OFFERED_ARGUMENT_BYTES : undefined),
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

  pays(definition: Definition | undefined): boolean {
    return this.appraisals.get(definition)?.verdict === Verdict.pays;
  }

  /**
   * Whether large offers of the task have to wait. A recursion has one at every level, and will soon show what they
   * are worth, so it waits for a verdict and for a thief.
   */
  holdsBack(definition: Definition | undefined): boolean {
    const appraisal = this.appraisals.get(definition);
    if (appraisal === undefined || appraisal.verdict > Verdict.pays) return appraisal !== undefined;
    if (this.offers.now < appraisal.restsUntil) return true;
    return appraisal.isRecursive && !(appraisal.verdict === Verdict.pays && this.offers.isAsked);
  }

  /** Whether its values had better be weighed before any is encoded. */
  hasLargeArguments(definition: Definition | undefined): boolean {
    return this.appraisals.get(definition)?.hasLargeArguments === true;
  }

  /** Whether an offer that is held back may be made all the same, in case a long leaf follows. */
  allowsAsTrifle({ top, isUnstarted }: Fiber, values: readonly unknown[]): boolean {
    const appraisal = this.appraisals.get(top?.definition);
    if (appraisal?.isRecursive && appraisal.hasLargeArguments && appraisal.shortestWork < FINE) return false;
    const { now } = this.offers;
    if (appraisal?.isRecursive === false && now < appraisal.noTrifleUntil) return false;
    const { cost, isComplete } = weigh(values, OBJECTS_WEIGHED_FOR_AN_OFFER);
    if (isComplete && cost < TRIFLE) return true;
    if (appraisal === undefined) return false;
    appraisal.hasLargeArguments ||= isUnstarted;
    appraisal.noTrifleUntil = now + BETWEEN_SAMPLES;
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

  private get traffic(): number {
    return this.arrivals + this.outcomes.departures;
  }

  private appraisalOf(definition: Definition, fiber: Fiber): Appraisal {
    let appraisal = this.appraisals.get(definition);
    if (appraisal === undefined) {
      appraisal = new Appraisal(definition);
      this.appraisals.set(definition, appraisal);
    }
    appraisal.enterRoot(rootIdOf(fiber));
    return appraisal;
  }

  private useWhatWasHeard(appraisal: Appraisal): void {
    const verdict = this.heard.get(appraisal.key);
    this.heard.delete(appraisal.key);
    if (verdict === undefined || (verdict === Verdict.pays && appraisal.verdict !== Verdict.unknown)) return;
    appraisal.verdict = verdict;
    appraisal.hasLargeArguments ||= verdict === Verdict.pays;
    this.noteVerdict(appraisal);
  }

  private beginTrial(appraisal: Appraisal, child: Fiber): void {
    appraisal.triedIn = rootIdOf(child);
    this.trial = new Trial(this.thread, this.board, appraisal);
  }

  private endTrial(isCleared: boolean): void {
    const { appraisal } = this.trial as Trial;
    if (!isCleared && appraisal.verdict !== Verdict.dearResults) appraisal.trialsRunOut++;
    appraisal.isCleared = isCleared || appraisal.trialsRunOut >= MOST_TRIALS_RUN_OUT;
    this.trial?.end();
    this.trial = undefined;
  }

  private judge(appraisal: Appraisal, { args, startedAt }: Sample, result: unknown): void {
    const trial = this.trial?.appraisal === appraisal ? this.trial : undefined;
    const before = appraisal.verdict;
    const now = this.workClock.now();
    const work = now - startedAt;
    const isOpen = trial !== undefined || before === Verdict.unknown;
    if (!isOpen && now < appraisal.nextWeighingAt && !appraisal.isBeyondNoise(work)) return;
    this.stopClock();
    const mostObjects = WEIGHED.least + WEIGHED.forAMillisecond * work;
    const [ofArguments, ofResult] = [weigh(args, mostObjects), weigh([result], mostObjects)];
    appraisal.nextWeighingAt =
      now + ((ofArguments.objects + ofResult.objects) * WEIGHING_AN_OBJECT) / SHARE_OF_WEIGHING;
    appraisal.hasLargeArguments ||= ofArguments.cost >= TRIFLE;
    appraisal.take({
      startedAt,
      work,
      argumentCost: ofArguments.cost,
      resultCost: ofResult.cost,
      isComplete: ofArguments.isComplete && ofResult.isComplete,
    });
    const isHarmless = ofResult.isComplete && trial?.showsHarmless(startedAt, ofResult.cost) === true;
    if (isHarmless && appraisal.verdict === Verdict.dearResults) appraisal.verdict = Verdict.unknown;
    if (appraisal.verdict !== before) this.announceVerdict(appraisal);
    this.startClock();
    if (trial === undefined) return;
    const verdict = appraisal.verdictInThisRoot;
    if (isHarmless || verdict === Verdict.pays) this.endTrial(true);
    else if (verdict === Verdict.dearResults || !trial.prolong()) this.endTrial(false);
  }

  private announceVerdict(appraisal: Appraisal): void {
    const { key, verdict, isRecursive, hasLargeArguments } = appraisal;
    const matters = verdict === Verdict.dearResults || (verdict === Verdict.pays && hasLargeArguments);
    if (isRecursive && matters) this.thread.post.broadcast(VERDICT, [key, verdict]);
    this.noteVerdict(appraisal);
  }

  private noteVerdict(appraisal: Appraisal): void {
    if (appraisal.verdict === Verdict.dearResults) {
      this.hasDearResults = true;
      appraisal.isCleared = false;
    }
    if (this.hasDearResults || appraisal.hasLargeArguments) this.onVerdict();
  }
}

function isUsers(definition: Definition | undefined): definition is Definition {
  return definition !== undefined && definition.module !== INTERNAL;
}
