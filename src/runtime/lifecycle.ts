// Which runtime, if any, the program's thread has, and what the next one will be like.
import { isDeepStrictEqual } from 'node:util';
import { PLATFORM } from '../base/platform.ts';
import { warnIfBound } from '../cluster/membership.ts';
import { onEditedModule } from '../modules/reloading.ts';
import { hasKernels } from '../thread/kernel-use.ts';
import { markAsLoss } from '../thread/losses.ts';
import { type Settings, setBootstrap, setCurrentThread, type Thread } from '../thread/thread.ts';
import { DEADLOCK } from './deadlock/report.ts';
import { failure, messageOf } from './failure.ts';
import { observeFlag, optionsFromFlags } from './flags.ts';
import type { Options } from './options.ts';
import { type Briefing, type NodeIdentity, settingsFor } from './real-thread.ts';
import { refusingThread } from './refusing-thread.ts';
import { Runtime } from './runtime.ts';
import { ServiceLink } from './service-link.ts';

/** A job that mpirun or the like started. Its nodes cannot be started again: another runtime has only those that are left. */
interface Adoption {
  readonly identity: NodeIdentity;
  /** Absent in a job of one node. */
  readonly link: ServiceLink | undefined;
  ended?: { readonly cause: unknown; readonly isLoss?: boolean };
  regrouping?: Promise<void>;
}

let configured: Options = {};
let launch: Adoption | undefined;
let runtime: Runtime | undefined;
/** Random, since other threads of the process, and other copies of the package, may have runtimes too. */
let epoch = Math.floor(Math.random() * 2 ** 30);
let lastShutdown: Error | undefined;
let stopping: Promise<unknown> = Promise.resolve();
const endListeners: ((main: Thread) => void)[] = [];

setBootstrap(start);
onEditedModule(() => {
  if (runtime !== undefined)
    end(runtime, new Error('The workers were replaced, since a module with tasks was edited.'), 'in order');
});

export function setOptions(options: Options): void {
  if (runtime !== undefined && !isDeepStrictEqual(withFlags(options), withFlags(configured))) {
    throw new Error(
      'configure() came too late: the runtime is running. Call it before first use, or after shutdown().',
    );
  }
  configured = options;
}

export function adoptLaunch(identity: NodeIdentity, link: ServiceLink | undefined): void {
  const adopted: Adoption = { identity, link };
  launch = adopted;
  if (link === undefined) return;
  link.onFailure = (cause) => {
    if (adopted.ended !== undefined) return;
    adopted.ended = { cause, isLoss: true };
    warnOf(cause);
    stopping = link.leave('at once');
  };
}

export function nextSettings(): Settings {
  const briefing = nextBriefing();
  const { nodes = 1 } = briefing.options;
  return settingsFor(launch?.identity ?? { node: 0, nodes, localNodes: nodes }, briefing);
}

/** The listener is called as `shutdown` begins, while all nodes still answer. */
export function beforeRuntimeEnds(listener: (main: Thread) => void): void {
  endListeners.push(listener);
}

export async function stopRuntime(): Promise<void> {
  try {
    for (const listener of endListeners) if (runtime !== undefined) listener(runtime.main);
  } finally {
    const cause = new Error('shutdown() was called before this had finished.');
    lastShutdown = cause;
    if (runtime !== undefined) end(runtime, cause, 'in order');
    else if (launch?.ended !== undefined && launch.link !== undefined) {
      launch.ended = { cause: launch.ended.cause };
      stopping = Promise.all([stopping, launch.link.stop('in order')]);
    }
  }
  await stopping;
}

function withFlags(options: Options): Options {
  return { ...options, ...optionsFromFlags() };
}

function nextBriefing(): Briefing {
  return { options: withFlags(configured), epoch: epoch + 1, observe: observeFlag(), hasKernels: hasKernels() };
}

function start(): Thread {
  if (launch?.ended !== undefined) return refuse(launch, launch.ended);
  const briefing = nextBriefing();
  const settings = nextSettings();
  if (settings.nodes > 1 && PLATFORM !== 'Node') throw new Error(`Under ${PLATFORM}, untied runs on one node only.`);
  const link = launch?.link ?? (settings.nodes > 1 ? ServiceLink.toLocalNodes(settings.nodes) : undefined);
  epoch = briefing.epoch;
  if (link !== undefined) warnIfBound(link.membership, settings.workers);
  try {
    const started: Runtime = new Runtime(settings, briefing, link, (cause) => fail(started, cause));
    runtime = started;
    setCurrentThread(started.main);
    return started.main;
  } catch (cause) {
    if (launch?.link !== undefined) launch.ended = { cause };
    void link?.stop('at once');
    throw failure('The runtime could not start', cause);
  }
}

function refuse(job: Adoption, { cause, isLoss }: NonNullable<Adoption['ended']>): Thread {
  const error = failure('The job has ended, and only its launcher can start the nodes again', cause);
  if (isLoss) allowRetries(job, error);
  const main = refusingThread(nextSettings(), error);
  setCurrentThread(main);
  return main;
}

/** Only the first failure counts: the rest follow from it. */
function fail(failed: Runtime, cause: unknown): void {
  if (failed !== runtime) return;
  if (!failed.isAwaited) warnOf(cause);
  const isLoss = (cause as Error | undefined)?.name !== DEADLOCK;
  if (isLoss) allowRetries(launch, cause);
  end(failed, cause, 'at once', isLoss);
}

function allowRetries(job: Adoption | undefined, error: unknown): void {
  const link = job?.link;
  if (link?.canRegroup === false) return;
  const earlierShutdown = lastShutdown;
  markAsLoss(error, async () => {
    if (job !== undefined && link !== undefined) job.regrouping ??= regroup(job, link);
    await (job?.regrouping ?? stopping);
    if (lastShutdown !== earlierShutdown) throw lastShutdown;
  });
}

async function regroup(job: Adoption, link: ServiceLink): Promise<void> {
  await stopping;
  const nodes = await link.regroup().catch((error) => {
    void link.stop('at once');
    throw failure(
      `The nodes that were left could not form a cluster after this: ${messageOf(job.ended?.cause)}`,
      error,
    );
  });
  if (nodes === 1) await link.stop('in order');
  const identity = { node: 0, nodes, localNodes: Math.min(job.identity.localNodes, nodes) };
  adoptLaunch(identity, nodes === 1 ? undefined : link);
  // A refusing thread may stand in.
  setCurrentThread(undefined);
}

function end(ending: Runtime, cause: unknown, how: 'in order' | 'at once', isLoss = false): void {
  runtime = undefined;
  if (launch?.link !== undefined) launch.ended = { cause, isLoss };
  stopping = Promise.all([stopping, ending.stop(cause, how)]).then(() => {});
  setCurrentThread(undefined);
}

/** For a failure that has no root to reject. */
function warnOf(cause: unknown): void {
  process.emitWarning(`The untied runtime has stopped. ${messageOf(cause)}`, { type: 'UntiedWarning' });
}
