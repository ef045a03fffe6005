import { type ResourceLimits, Worker, type WorkerOptions } from 'node:worker_threads';
import { closeEndingGate, type EndingGate, newEndingGate } from '../base/ending-gate.ts';
import { defaultWorkers } from '../base/machine.ts';
import { PLATFORM } from '../base/platform.ts';
import { flagsForInThreadHooks } from '../modules/hooks/in-thread.ts';
import { ownUrl } from '../modules/own-files.ts';
import { type ModuleSetup, moduleSetup } from '../modules/program.ts';
import { FIRST_WORKER } from '../net/address.ts';
import { Board } from '../scheduler/board.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import { connectAll, type Ports, usePorts } from '../thread/switchboard.ts';
import type { Settings } from '../thread/thread.ts';
import { type Fail, failure } from './failure.ts';
import { withLateFirstCollection } from './first-collection.ts';
import { flagsForThreads, withoutRefused } from './node-flags.ts';
import { NodeState } from './node-state.ts';
import { limitsForThreads } from './thread-limits.ts';

/** On a single node, the others are dormant until there is work for them. */
const FIRST_WORKERS = 2;

export interface WorkerSetup {
  readonly worker: number;
  readonly settings: Settings;
  readonly buffer: SharedArrayBuffer;
  readonly gate: EndingGate;
  readonly modules: ModuleSetup;
  readonly lockFile: string | undefined;
  /** The keys of the modules that other workers have loaded. */
  readonly preload: readonly string[];
  readonly ports?: Ports;
}

/**
 * The threads of this node's workers. They never keep the process alive. To the rest of the node a dormant worker is
 * one that sleeps, and whoever rings its doorbell starts it.
 */
export class WorkerPool {
  readonly preload: string[] = [];
  private readonly setup: Omit<WorkerSetup, 'worker'>;
  private readonly memory: NodeMemory;
  private readonly state: NodeState;
  private readonly fail: Fail;
  private readonly threads = new Map<number, Worker>();
  private readonly ports: Ports[];
  private readonly limits: ResourceLimits;
  private readonly gate = newEndingGate();
  private readonly closeGate = (): void => closeEndingGate(this.gate);
  private flags = flagsForThreads(process.execArgv);
  private isStopped = false;

  constructor(settings: Settings, memory: NodeMemory, lockFile: string | undefined, fail: Fail) {
    const { nodes, workers } = settings;
    const { gate, preload } = this;
    this.setup = { settings, buffer: memory.buffer, gate, modules: moduleSetup(), lockFile, preload };
    this.limits = limitsForThreads(workers);
    this.memory = memory;
    this.state = new NodeState(memory);
    this.fail = fail;
    this.ports = PLATFORM === 'Node' ? [] : connectAll(FIRST_WORKER + workers);
    for (const [index, ports] of this.ports.slice(0, FIRST_WORKER).entries())
      usePorts(memory, index, ports, this.state.hasStarted);
    const board = new Board(memory);
    for (let worker = 0; nodes === 1 && worker < workers; worker++) {
      memory.doorbell(FIRST_WORKER + worker).prepare();
      board.markIdle(worker, 0, true);
      if (worker >= FIRST_WORKERS) void this.startWhenRung(worker);
    }
    process.on('exit', this.closeGate);
    this.startUpTo(nodes === 1 ? FIRST_WORKERS : workers);
  }

  get started(): Iterable<number> {
    return this.threads.keys();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.closeGate();
    process.off('exit', this.closeGate);
    // A wait that never ends would keep the node's memory.
    for (let worker = 0; worker < this.memory.workers; worker++) this.memory.doorbell(FIRST_WORKER + worker).ring();
    await Promise.all(Array.from(this.threads.values(), (thread) => thread.terminate()));
  }

  private async startWhenRung(worker: number): Promise<void> {
    this.state.markAtRest(worker);
    await this.memory.doorbell(FIRST_WORKER + worker).untilRung();
    try {
      this.start(worker);
      // Starting takes so long that one after another would leave the cores idle for most of a short program.
      this.startUpTo(defaultWorkers(1));
    } catch (error) {
      this.fail(failure('A worker could not start', error));
    }
  }

  private startUpTo(count: number): void {
    for (let worker = 0; worker < Math.min(count, this.memory.workers); worker++) this.start(worker);
  }

  /** Node says which flags a thread cannot have only by refusing them. */
  private newThread(options: WorkerOptions): Worker {
    try {
      const execArgv = [...this.flags, ...flagsForInThreadHooks()];
      return withLateFirstCollection(
        () => new Worker(new URL(ownUrl('runtime/worker-entry')), { ...options, execArgv }),
      );
    } catch (error) {
      const fewer = withoutRefused(this.flags, error);
      if (fewer.length === this.flags.length) throw error;
      this.flags = fewer;
      return this.newThread(options);
    }
  }

  private start(worker: number): void {
    if (this.isStopped || this.threads.has(worker)) return;
    const name = `Worker ${worker} of node ${this.setup.settings.node}`;
    this.state.markAwake(worker);
    const ports = this.ports.at(FIRST_WORKER + worker);
    const thread = this.newThread({
      resourceLimits: this.limits,
      // A task may hand a descriptor to the program.
      trackUnmanagedFds: false,
      workerData: { ...this.setup, worker, ports } satisfies WorkerSetup,
      transferList: ports?.filter((port) => port !== undefined),
    });
    this.threads.set(worker, thread);
    thread.on('error', (error) => this.fail(crashOf(name, error)));
    thread.on('exit', (code) => {
      this.state.markGone(worker);
      this.fail(exitOf(name, code));
    });
    thread.unref();
  }
}

function crashOf(name: string, error: NodeJS.ErrnoException | undefined): Error {
  if (error?.code !== 'ERR_WORKER_OUT_OF_MEMORY') return failure(`${name} stopped on an uncaught error`, error);
  const advice = 'keep large data in shared arrays, or raise --max-old-space-size';
  return failure(`${name} ran out of memory (${advice})`, error);
}

function exitOf(name: string, code: number): Error {
  return new Error(`${name} ended by process.exit(${code}). Throw an error in the task, and exit from the program.`);
}
