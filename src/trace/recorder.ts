import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { Waiting } from '../dsm/futures.ts';
import { viewsOpening } from '../dsm/inspect.ts';
import { INTERNAL } from '../modules/registry.ts';
import { MAIN, threadOf } from '../net/address.ts';
import type { Fences } from '../net/post.ts';
import { Wait } from '../sync/reference.ts';
import type { Arrival, Observer } from '../thread/observer.ts';
import type { Thread } from '../thread/thread.ts';
import { type EventKind, Log } from './log.ts';

/** Runs of one task that are closer than this, in milliseconds, are one slice. */
const LEAST_GAP = 0.01;

/** Writes what one thread does into its log. */
export class Recorder implements Observer {
  private readonly thread: Thread;
  private readonly log: Log;
  private running: Definition | undefined = undefined;
  private enteredAt = 0;
  private lastRun: Definition | undefined = undefined;
  private lastSlice = -1;
  private leftAt = 0;

  constructor(thread: Thread) {
    this.thread = thread;
    this.log = new Log(thread.memory, thread.index);
  }

  enter(definition: Definition): void {
    this.running = definition;
    this.enteredAt = this.thread.clock.now();
  }

  relabel(definition: Definition): Definition | undefined {
    const { running } = this;
    if (running !== definition && running?.module !== INTERNAL) {
      this.leave();
      this.enteredAt = this.leftAt;
    }
    this.running = definition;
    return running;
  }

  leave(): void {
    const { running, enteredAt, log } = this;
    const now = this.thread.clock.now();
    if (running === this.lastRun && enteredAt - this.leftAt < LEAST_GAP && this.lastSlice >= 0)
      log.extend(this.lastSlice, now);
    else this.lastSlice = log.add('task', log.indexOf(labelOf(running)), enteredAt, now);
    this.lastRun = running;
    this.leftAt = now;
  }

  blocked(definition: Definition | undefined, awaited: Future<unknown>): void {
    if (awaited instanceof Wait) this.span('lock', labelOf(definition), awaited);
    else if (awaited instanceof Waiting || viewsOpening(this.thread).has(awaited))
      this.span('page', labelOf(definition), awaited);
  }

  arrived({ sender, sentAt, wasStolen, hadStarted }: Arrival): void {
    if (threadOf(sender) === MAIN || sender === this.thread.post.address) return;
    const kind = hadStarted ? 'migration' : wasStolen ? 'steal' : 'placement';
    this.log.add(kind, sender, sentAt, this.thread.clock.now());
  }

  timing(fences: Fences): Fences {
    return {
      ...fences,
      releaseAll: (next) => this.timeFence('release', () => fences.releaseAll(next)),
      acquireAll: () => this.timeFence('acquire', () => fences.acquireAll()),
    };
  }

  private timeFence(name: string, fence: () => Future<void>): Future<void> {
    const start = this.thread.clock.now();
    const done = fence();
    this.span('fence', name, done, start);
    return done;
  }

  private span(kind: EventKind, name: string, until: Future<unknown>, start = this.thread.clock.now()): void {
    const { log, thread } = this;
    until.subscribe(() => log.add(kind, log.indexOf(name), start, thread.clock.now()));
  }
}

const labels = new WeakMap<Definition, string>();

/** The name, and after a line break the location. */
function labelOf(definition: Definition | undefined): string {
  if (definition === undefined) return '(arriving task)';
  const label = labels.get(definition) ?? `${definition.name}\n${definition.location}`;
  labels.set(definition, label);
  return label;
}
