import { uninstallDsm } from '../dsm/install.ts';
import { uninstallFrozen } from '../frozen/install.ts';
import { MAIN, SERVICE } from '../net/address.ts';
import { rootsOf } from '../scheduler/roots.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import type { Settings, Thread } from '../thread/thread.ts';
import { describeDeadlock } from './deadlock/report.ts';
import { Watchdog } from './deadlock/watchdog.ts';
import type { Fail } from './failure.ts';
import { letWorkersFinish, letWorkersStop } from './last-moments.ts';
import { startMailLoop } from './mail-loop.ts';
import { WorkerPool } from './pool.ts';
import { spreadModules } from './preload.ts';
import { ProgramScope } from './program-scope.ts';
import { type Briefing, realThread } from './real-thread.ts';
import type { ServiceLink } from './service-link.ts';
import { showSourceOfUncaughtErrors } from './uncaught.ts';
import { folderSpreader } from './working-folder.ts';

/** Node 0 from one start to its end, as the program's thread holds it. Usable at once: mail waits for its readers. */
export class Runtime {
  readonly main: Thread;
  /** The main thread, and with one node the service thread. */
  private readonly hosted: Thread[];
  private readonly link: ServiceLink | undefined;
  private readonly pool: WorkerPool;
  private readonly scope: ProgramScope;
  private readonly watchdog: Watchdog;
  private readonly mailLoops: (() => void)[];
  private readonly atExit = (): void => letWorkersFinish(this.main);

  /** Without a link to a service thread there is one node, and this thread serves too. */
  constructor(settings: Settings, briefing: Briefing, link: ServiceLink | undefined, fail: Fail) {
    const memory = NodeMemory.create(settings.workers);
    this.link = link;
    this.pool = new WorkerPool(settings, memory, link?.lockFile, fail);
    link?.start({ settings, briefing, buffer: memory.buffer }, fail);
    this.hosted = (link ? [MAIN] : [MAIN, SERVICE]).map((index) => realThread({ settings, index, memory, fail }));
    this.mailLoops = this.hosted.map(startMailLoop);
    this.main = this.hosted[0];

    const roots = rootsOf(this.main);
    const onChange = (): void => this.watchdog.setWaiting(this.isAwaited);
    this.watchdog = new Watchdog(this.main, () => this.reportDeadlock());
    this.scope = new ProgramScope(this.main.scope(), onChange);
    this.main.scope = () => this.scope;
    roots.onChange = onChange;
    if (link?.lockFile !== undefined) roots.beforeStart = folderSpreader(this.main);
    showSourceOfUncaughtErrors();
    spreadModules(this.main, this.pool);
    process.prependListener('exit', this.atExit);
  }

  /** Whether the program has a root or another op pending. */
  get isAwaited(): boolean {
    return rootsOf(this.main).active > 0 || this.scope.pending.size > 0;
  }

  /** Rejects at once all that the program waits for. Resolves when the threads and local nodes are gone. */
  async stop(error: unknown, how: 'in order' | 'at once'): Promise<void> {
    rootsOf(this.main).failAll(error);
    this.scope.failAll(error);
    this.watchdog.stop();
    process.off('exit', this.atExit);
    for (const stopMailLoop of this.mailLoops) stopMailLoop();
    // A worker that is ended may hold a lock that the service thread needs, so the workers go last.
    await Promise.all([letWorkersStop(this.main, how), this.link?.leave(how)]);
    await this.pool.stop();
    for (const thread of this.hosted) {
      uninstallDsm(thread);
      uninstallFrozen(thread);
    }
  }

  private reportDeadlock(): void {
    const programWaits = Array.from(this.scope.pending, (op) => op.describe());
    const report = describeDeadlock(this.main, programWaits);
    report.subscribe(() => this.main.fail(report.value));
  }
}
