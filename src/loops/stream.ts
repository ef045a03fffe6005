// `parallelStream`, for the real runtime and the serial one. It needs of either only a way to start a task and cancel it.
import type { Task } from '../base/op.ts';
import { type Definition, definitionOf } from '../coroutine/definition.ts';
import { refuseWhileLoading } from '../modules/loading.ts';
import { abortedBy } from '../scheduler/checks.ts';
import { abortError } from '../scheduler/fibers/cancellation.ts';
import { checkSignal, onAbort } from '../scheduler/signals.ts';
import { type StartedTask, tasksSlot } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { checkOptions, checkSource } from './arguments.ts';

/** Enough that a worker has its next item while the consumer looks at the last, and that short waits are hidden. */
const ITEMS_FOR_A_WORKER = 8;

export interface StreamOptions {
  /** Most items that have been read and whose results have not been given. Default: eight for each worker. */
  concurrency?: number;
  /** False gives each result as soon as it is there. */
  ordered?: boolean;
  signal?: AbortSignal;
}

type Outcome = { readonly value: unknown } | { readonly error: unknown };

interface Job {
  readonly task: StartedTask | undefined;
  outcome: Outcome | undefined;
}

/**
 * Gives results as the consumer asks for them, and reads the source only `concurrency` items ahead, so memory stays
 * level. Results come in the source's order unless `ordered` is false. Leaving the loop cancels what is under way.
 *
 * @example
 * for await (const count of parallelStream(createReadStream(path), countLines)) lines += count;
 */
export function parallelStream<I, T>(
  source: Iterable<I> | AsyncIterable<I>,
  body: Task<[item: I], T>,
  options: StreamOptions = {},
): AsyncIterableIterator<T> {
  refuseWhileLoading();
  const definition = definitionOf(body, 'parallelStream');
  checkSource(source);
  checkOptions('parallelStream', options);
  checkSignal('parallelStream', options.signal);
  return new Stream(source, definition, options).results() as AsyncIterableIterator<T>;
}

class Stream {
  private readonly source: Iterable<unknown> | AsyncIterable<unknown>;
  private readonly body: Definition;
  private readonly options: StreamOptions;
  /** Those whose results have not been given, in the order in which they are to be. */
  private readonly due = new Set<Job>();
  private readonly running = new Set<Job>();
  private ahead = 0;
  private isReading = true;
  private isWaitingForSource = false;
  private readonly wakers: (() => void)[] = [];

  constructor(source: Stream['source'], body: Definition, options: StreamOptions) {
    this.source = source;
    this.body = body;
    this.options = options;
  }

  async *results(): AsyncGenerator<unknown> {
    const { due, running } = this;
    const { signal } = this.options;
    if (signal?.aborted) throw abortedBy(signal);
    const stopFollowing = signal && onAbort(signal, () => this.stop());
    const reading = this.read();
    try {
      while (this.isReading || this.ahead > 0 || signal?.aborted) {
        if (signal?.aborted) throw abortedBy(signal);
        const [job] = due;
        if (job?.outcome === undefined) {
          await this.change();
          continue;
        }
        due.delete(job);
        this.ahead--;
        if ('error' in job.outcome) throw job.outcome.error;
        this.wake();
        yield job.outcome.value;
      }
    } finally {
      stopFollowing?.();
      this.stop();
      while (running.size > 0) await this.change();
      // A source that is asked for an item may never answer. It is closed when it does.
      if (!this.isWaitingForSource) await reading;
    }
  }

  /** It runs beside the consumer, so that a slow source holds back no result that is there. */
  private async read(): Promise<void> {
    const { nodes, workers } = currentThread().settings;
    const { concurrency = ITEMS_FOR_A_WORKER * nodes * workers } = this.options;
    try {
      this.isWaitingForSource = true;
      // `for await` would wait for the items of a plain source that are handles, and so take them one at a time.
      for await (const { item } of boxed(this.source)) {
        this.isWaitingForSource = false;
        if (this.isReading) this.start(item);
        while (this.isReading && this.ahead >= concurrency) await this.change();
        if (!this.isReading) break;
        this.isWaitingForSource = true;
      }
    } catch (error) {
      this.ahead++;
      this.due.add({ task: undefined, outcome: { error } });
    }
    this.isReading = this.isWaitingForSource = false;
    this.wake();
  }

  private start(item: unknown): void {
    const task = tasksSlot.get(currentThread()).startCancellable(this.body, [item]);
    const job: Job = { task, outcome: undefined };
    const end = (outcome: Outcome): void => {
      job.outcome = outcome;
      if ('error' in outcome) this.isReading = false;
      this.running.delete(job);
      this.due.add(job);
      this.wake();
    };
    this.ahead++;
    this.running.add(job);
    if (this.options.ordered !== false) this.due.add(job);
    task.handle.then(
      (value) => end({ value }),
      (error) => end({ error }),
    );
  }

  private stop(): void {
    this.isReading = false;
    for (const { task } of this.running) task?.cancel(abortError('The task was cancelled: its stream has ended.'));
    this.wake();
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.wakers.push(resolve));
  }

  private wake(): void {
    for (const resolve of this.wakers.splice(0)) resolve();
  }
}

async function* boxed(source: Stream['source']): AsyncGenerator<{ readonly item: unknown }> {
  if (Symbol.asyncIterator in Object(source)) for await (const item of source) yield { item };
  else for (const item of source as Iterable<unknown>) yield { item };
}
