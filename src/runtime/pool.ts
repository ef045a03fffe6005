import { Tinypool } from 'tinypool';
import { ownUrl } from '../modules/own-files.ts';
import { type ModuleSetup, moduleSetup } from '../modules/program.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Settings } from '../thread/thread.ts';
import { type Fail, failure } from './failure.ts';
import { flagsForThreads } from './node-flags.ts';

/** Node gives a thread 4. Only what is used takes memory. */
const STACK_MEBIBYTES = 32;

export interface WorkerSetup {
  readonly settings: Settings;
  readonly buffer: SharedArrayBuffer;
  readonly modules: ModuleSetup;
  readonly lockFile: string | undefined;
  /** By worker, filled in before the first job. The pool's own numbers are lost if a preload imports it first. */
  readonly threadIds: Int32Array;
}

/** The workers of this node. A job lasts until its worker is quiet, and keeps the process alive meanwhile. */
export class WorkerPool {
  private readonly pool: Tinypool;
  private readonly fail: Fail;
  private jobs = 0;

  constructor(settings: Settings, memory: NodeMemory, lockFile: string | undefined, fail: Fail) {
    const { node, workers } = settings;
    const threadIds = new Int32Array(new SharedArrayBuffer(workers * Int32Array.BYTES_PER_ELEMENT));
    this.fail = fail;
    this.pool = new Tinypool({
      filename: ownUrl('runtime/worker-entry'),
      minThreads: workers,
      maxThreads: workers,
      // Otherwise a worker blocks between jobs, and its timers and I/O with it.
      useAtomics: false,
      execArgv: flagsForThreads(process.execArgv),
      resourceLimits: { stackSizeMb: STACK_MEBIBYTES },
      workerData: {
        settings,
        buffer: memory.buffer,
        modules: moduleSetup(),
        lockFile,
        threadIds,
      } satisfies WorkerSetup,
    });
    threadIds.set(this.pool.threads.map(({ threadId }) => threadId));
    // The listeners below know which worker it was. The pool does not notice process.exit at all.
    this.pool.on('error', () => {});
    for (const [worker, thread] of this.pool.threads.entries()) {
      const name = `Worker ${worker} of node ${node}`;
      thread.on('error', (error) => fail(crashOf(name, error)));
      thread.on('exit', (code) => fail(exitOf(name, code)));
      this.submit();
    }
  }

  /** Other threads wake workers by their doorbells, so no wake-up waits for this thread's event loop. */
  ensureJob(): void {
    if (this.jobs === 0) this.submit();
  }

  async stop(): Promise<void> {
    // The pool's own `destroy` waits for ever for a thread that has ended, and throws if one crashes meanwhile.
    // With no least number of threads, it at least replaces none.
    this.pool.options.minThreads = 0;
    await Promise.all(this.pool.threads.map((thread) => thread.terminate()));
  }

  private submit(): void {
    this.jobs++;
    this.pool.run(undefined).then(
      () => this.jobs--,
      (error) => this.fail(failure('A worker could not start', error)),
    );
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
