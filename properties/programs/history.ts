// Builds the DAG of a run from its journal, and checks the rules of tasks and of synchronisation on the way.
import { merged, ticked, type VectorClock } from './clocks.ts';
import { FenceEdges } from './fence-edges.ts';
import { type Event, MAIN_TASK, mix } from './program.ts';

export class Violation extends Error {}

export interface Access {
  readonly task: number;
  readonly node: number;
  readonly array: number;
  readonly at: number[];
  /** What came before it began. */
  readonly clock: VectorClock;
  /** When it had ended, among the events of its task. Infinity for a cancelled op, which may take effect or not. */
  readonly tick: number;
  readonly got?: number[];
  readonly read?: number;
  /** Empty where any value may have been written: by a cancelled op, or by opening a `write` view. */
  readonly values?: number[];
}

export interface TaskRecord {
  clock: VectorClock;
  digest: number;
  state: 'started' | 'running' | 'complete' | 'interrupted';
  /** Something has joined it or its ancestor, so it must do nothing more. */
  isOver: boolean;
  readonly children: number[];
  attempt?: { clock: VectorClock; event: Event };
}

/** Each method is named after a type of event. */
export class History {
  readonly accesses: Access[] = [];
  readonly tasks = new Map<number, TaskRecord>();
  readonly joins: Event[] = [];
  private readonly signals = new Map<string, { clock: VectorClock; count: number }>();
  private readonly holders = new Map<string, number>();
  private readonly received = new Map<string, number>();
  private readonly handOvers: Map<Event, string>;
  private readonly fences: FenceEdges | undefined;

  /** With `byFences`, a release that has ended also comes before each acquire that begins later. */
  constructor(events: readonly Event[], { byFences = false } = {}) {
    this.fences = byFences ? new FenceEdges() : undefined;
    this.handOvers = handOversIn(events);
    this.addTask(MAIN_TASK, []).state = 'running';
    for (const event of events) {
      if (event.task === undefined) this.fences?.[event.type](event);
      else this.follow(event);
    }
    for (const { attempt } of this.tasks.values()) {
      if (attempt?.event.writes)
        this.accesses.push({ ...attempt.event, clock: attempt.clock, tick: Infinity, values: [] });
    }
  }

  private follow(event: Event): void {
    const task = this.tasks.get(event.task);
    if (task.isOver) throw new Violation(`Task ${event.task} went on (${event.type}) after it had been waited for.`);
    const isInTurn = event.type === 'unlock' || task.state === (event.type === 'begin' ? 'started' : 'running');
    if (!isInTurn) throw new Violation(`Task ${event.task} ran twice: "${event.type}" when it was ${task.state}.`);
    task.clock = ticked(this.fences?.before(event, task.clock) ?? task.clock, event.task);
    this[event.type](task, event);
    this.fences?.after(event, task.clock);
  }

  private addTask(id: number, clock: VectorClock): TaskRecord {
    if (this.tasks.has(id)) throw new Violation(`Task ${id} was started twice.`);
    return this.tasks.set(id, { clock, digest: id, state: 'started', isOver: false, children: [] }).get(id);
  }

  /** Gives the clock at the end of a task, which comes after the ends of its children. */
  private close(id: number): VectorClock {
    const task = this.tasks.get(id);
    if (task.state === 'running') throw new Violation(`A join ended while task ${id} was running.`);
    if (!task.isOver) task.clock = task.children.reduce((clock, child) => merged(clock, this.close(child)), task.clock);
    task.isOver = true;
    return task.clock;
  }

  private signal(task: TaskRecord, name: string): void {
    const { clock, count } = this.signals.get(name) ?? { clock: [], count: 0 };
    this.signals.set(name, { clock: merged(clock, task.clock), count: count + 1 });
  }

  private observe(task: TaskRecord, name: string): number {
    const { clock, count } = this.signals.get(name) ?? { clock: [], count: 0 };
    task.clock = merged(task.clock, clock);
    return count;
  }

  start(task: TaskRecord, { child, detached }): void {
    this.addTask(child, task.clock);
    (detached ? this.tasks.get(this.tasks.get(MAIN_TASK).children[0]) : task).children.push(child);
  }

  begin(task: TaskRecord): void {
    task.state = 'running';
  }

  end(task: TaskRecord, { complete }): void {
    task.state = complete ? 'complete' : 'interrupted';
  }

  error(_task: TaskRecord, { task, text }): void {
    throw new Violation(`Task ${task} got an error: ${text}`);
  }

  joined(task: TaskRecord, event): void {
    const { child, result } = event;
    task.clock = merged(task.clock, this.close(child));
    this.joins.push(event);
    if (result === 'failed') return;
    const { digest, state } = this.tasks.get(child);
    if (result !== digest || state !== 'complete') throw new Violation(`Task ${child} gave ${result}, not ${digest}.`);
    task.digest = mix(task.digest, result);
  }

  attempt(task: TaskRecord, event): void {
    task.attempt = { clock: task.clock, event };
    if (this.handOvers.has(event)) this.signal(task, this.handOvers.get(event));
  }

  access(task: TaskRecord, { task: id, node, array, at, got, read, values, clobbers }): void {
    const clock = task.attempt?.clock ?? task.clock;
    if (task.attempt?.event.atomic) this.observe(task, `${array} ${at} ${got}`);
    this.accesses.push({
      task: id,
      node,
      array,
      at,
      got,
      read,
      values: clobbers ? [] : values,
      clock,
      tick: task.clock[id],
    });
    task.attempt = undefined;
    for (const value of got ?? []) task.digest = mix(task.digest, value);
  }

  lock(task: TaskRecord, { task: id, name }): void {
    if (this.holders.has(name)) throw new Violation(`Tasks ${this.holders.get(name)} and ${id} both hold ${name}.`);
    this.holders.set(name, id);
    this.observe(task, name);
  }

  unlock(task: TaskRecord, { name }): void {
    this.holders.delete(name);
    this.signal(task, name);
  }

  arrive(task: TaskRecord, { name }): void {
    this.signal(task, name);
  }

  pass(task: TaskRecord, { task: id, name, parties }): void {
    if (this.observe(task, name) !== parties) throw new Violation(`Task ${id} passed ${name} before all had come.`);
  }

  send(task: TaskRecord, { name, sender, item }): void {
    this.signal(task, `${name} ${sender} ${item}`);
  }

  receive(task: TaskRecord, { name, sender, item }): void {
    const source = `${name} ${sender}`;
    if (this.observe(task, `${source} ${item}`) === 0 || item !== (this.received.get(source) ?? 0)) {
      throw new Violation(`${name} gave item ${item} of task ${sender} out of turn.`);
    }
    this.received.set(source, item + 1);
  }
}

/**
 * An atomic comes after the one whose value it reads. This finds the attempts of atomics that alone can have written
 * their value, and names each by its element and that value.
 */
function handOversIn(events: readonly Event[]): Map<Event, string> {
  const handOvers = new Map<Event, string>();
  if (!events.some((event) => event.atomic)) return handOvers;
  const attempts = new Map<number, Event>();
  const writers = new Map<string, number>();
  for (const event of events) {
    const { type, task, array, at, values } = event;
    if (type === 'attempt') attempts.set(task, event);
    if (type !== 'access') continue;
    const names = values?.map((value, position) => `${array} ${at[position]} ${value}`) ?? [];
    for (const name of names) writers.set(name, (writers.get(name) ?? 0) + 1);
    if (attempts.get(task)?.atomic && values?.[0]) handOvers.set(attempts.get(task), names[0]);
    attempts.delete(task);
  }
  const anyWasCancelled = attempts.size > 0;
  return new Map([...handOvers].filter(([, name]) => !anyWasCancelled && writers.get(name) === 1));
}
