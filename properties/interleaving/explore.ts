// Runs ordinary synchronous code under every order of its threads' accesses to shared memory. A function cannot be
// paused, so each step runs a thread from its start, feeds it what it saw before, and stops it after one new access.

export interface Scenario<Result> {
  /** All the memory that the threads share, in its starting state. Keep it small: it is copied at each step. */
  readonly buffers: readonly SharedArrayBuffer[];
  /** Each is called many times, so it makes its own objects and changes only the buffers. It gives plain data. */
  readonly threads: readonly (() => Result)[];
  /**
   * Each `Atomics` call is a step, and so is each access to an element of an array from `watch`. Set this if there
   * are other accesses: then the code between two such steps is a step too. That makes many more states.
   */
  readonly unwatched?: boolean;
  /** Throws if an end is wrong. The buffers are in that state. A thread that waits for ever has the result `BLOCKED`. */
  check(results: (Result | typeof BLOCKED)[]): void;
}

export const BLOCKED = Symbol('blocked');

const STOP = Symbol('stop');
const TARGET = Symbol('target');
/** A thread that has loaded one value so often is spinning, and rests until that changes or all others are stuck. */
const SPIN_LOADS = 3;
const OPERATIONS = ['load', 'store', 'add', 'sub', 'and', 'or', 'xor', 'exchange', 'compareExchange'] as const;
const atomics = Object.fromEntries([...OPERATIONS, 'wait', 'notify'].map((name) => [name, Atomics[name]]));

interface Access {
  readonly name: string;
  readonly array: Int32Array;
  readonly index: number;
  readonly saw: unknown;
}

interface ThreadState {
  readonly log: readonly Access[];
  /** Equal for equal logs. */
  readonly id: number;
  readonly waitsAt?: string;
  readonly ended?: { result: unknown };
}

interface State {
  readonly memory: number;
  readonly threads: readonly ThreadState[];
  readonly previous?: State;
  readonly mover?: number;
}

let running: Step | undefined;

/** The same array, but inside `explore` each read and write of an element is a step. */
export function watch<Elements extends object>(array: Elements): Elements {
  const isIndex = (key: string | symbol) => typeof key === 'string' && key.charCodeAt(0) <= '9'.charCodeAt(0);
  return new Proxy(array, {
    get(_, key) {
      if (key === TARGET) return array;
      if (isIndex(key)) return access('read', array, Number(key), () => array[key]);
      return typeof array[key] === 'function' ? array[key].bind(array) : array[key];
    },
    set(_, key, value) {
      access('write', array, Number(key), () => {
        array[key] = value;
      });
      return true;
    },
  });
}

function access(name: string, array, index: number, perform: () => unknown): unknown {
  return running === undefined ? perform() : running.access(name, array, index, perform);
}

/** Numbers the distinct contents of the buffers. */
class Snapshots {
  private readonly views: Buffer[];
  private readonly ids = new Map<string, number>();
  private readonly contents: string[][] = [];

  constructor(buffers: readonly SharedArrayBuffer[]) {
    this.views = buffers.map((buffer) => Buffer.from(buffer));
  }

  take(): number {
    const content = this.views.map((view) => view.toString('latin1'));
    const key = content.join('');
    if (!this.ids.has(key)) this.ids.set(key, this.contents.push(content) - 1);
    return this.ids.get(key) as number;
  }

  restore(id: number): void {
    for (const [index, view] of this.views.entries()) view.write(this.contents[id][index], 'latin1');
  }

  placeOf(array: Int32Array, index: number): string {
    return `${this.views.findIndex((view) => view.buffer === array.buffer)}:${array.byteOffset + 4 * index}`;
  }
}

/** One thread going one access further. */
class Step {
  readonly threads: ThreadState[];
  memory: number | undefined;
  made: Access | undefined;
  waitsAt: string | undefined;
  private cursor = 0;
  private readonly from: State;
  private readonly mover: number;
  private readonly snapshots: Snapshots;
  private readonly unwatched: boolean;

  constructor(from: State, mover: number, snapshots: Snapshots, unwatched: boolean) {
    this.from = from;
    this.mover = mover;
    this.snapshots = snapshots;
    this.unwatched = unwatched;
    this.threads = [...from.threads];
  }

  access(name: string, array, index: number, perform: () => unknown): unknown {
    const saw = this.replayOrPerform(name, array, index, perform);
    this.beginPlainCode();
    return saw;
  }

  beginPlainCode(): void {
    if (!this.unwatched) return;
    this.snapshots.restore(this.replayOrPerform('plain code', undefined, 0, () => this.from.memory) as number);
  }

  /** Timeouts never fire, so a lost wake-up shows as a blocked thread. */
  wait(array: Int32Array, index: number, expected: number): unknown {
    const outcome = this.access('wait', array, index, () => {
      if (array[index] !== expected) return 'not-equal';
      this.waitsAt = this.snapshots.placeOf(array, index);
      return 'ok';
    });
    return this.waitsAt === undefined ? outcome : this.stop();
  }

  notify(array: Int32Array, index: number, most = Number.POSITIVE_INFINITY): unknown {
    return this.access('notify', array, index, () => {
      const place = this.snapshots.placeOf(array, index);
      const woken = this.threads.filter((thread) => thread.waitsAt === place).slice(0, most);
      for (const thread of woken) this.threads[this.threads.indexOf(thread)] = { ...thread, waitsAt: undefined };
      return woken.length;
    });
  }

  private replayOrPerform(name: string, array, index: number, perform: () => unknown): unknown {
    const { log } = this.from.threads[this.mover];
    if (this.cursor < log.length) return log[this.cursor++].saw;
    if (this.made !== undefined) return this.stop();
    this.snapshots.restore(this.from.memory);
    this.made = { name, array, index, saw: perform() };
    return this.made.saw;
  }

  private stop(): never {
    this.memory ??= this.snapshots.take();
    throw STOP;
  }
}

/** Throws at the first wrong end, with the steps that led there. */
export function explore<Result>(scenario: Scenario<Result>): { states: number; ends: number } {
  const snapshots = new Snapshots(scenario.buffers);
  const logIds = new Map<string, number>();

  function advance(from: State, mover: number): State {
    const step = new Step(from, mover, snapshots, scenario.unwatched ?? false);
    let ended: ThreadState['ended'];
    snapshots.restore(from.memory);
    running = step;
    try {
      step.beginPlainCode();
      const result = scenario.threads[mover]();
      if (step.memory === undefined) ended = { result };
    } catch (error) {
      if (step.memory === undefined) throw failure(error, from);
    } finally {
      running = undefined;
    }
    const { log, id } = from.threads[mover];
    const key = `${id} ${String(step.made?.saw)}`;
    if (!logIds.has(key)) logIds.set(key, logIds.size + 1);
    const longer = step.made === undefined ? log : [...log, step.made];
    step.threads[mover] = { log: longer, id: logIds.get(key) as number, waitsAt: step.waitsAt, ended };
    return { memory: step.memory ?? snapshots.take(), threads: step.threads, previous: from, mover };
  }

  const pending: State[] = [{ memory: snapshots.take(), threads: scenario.threads.map(() => ({ log: [], id: 0 })) }];
  const seen = new Set<string>();
  let ends = 0;
  interceptAtomics();
  try {
    for (let state = pending.pop(); state !== undefined; state = pending.pop()) {
      snapshots.restore(state.memory);
      const movers = moversOf(state);
      if (movers.length === 0) {
        ends++;
        checkEnd(scenario, state);
      }
      for (const mover of movers) {
        const next = advance(state, mover);
        const key = `${next.memory} ${next.threads.map(keyOf)}`;
        if (!seen.has(key)) pending.push(next);
        seen.add(key);
      }
    }
  } finally {
    Object.assign(Atomics, atomics);
  }
  return { states: seen.size, ends };
}

function keyOf({ id, ended, waitsAt }: ThreadState): string {
  if (ended === undefined) return `${id}${waitsAt === undefined ? '' : ' waits'}`;
  return JSON.stringify(ended, (_, value) =>
    ArrayBuffer.isView(value) || typeof value === 'bigint' ? `${value}` : value,
  );
}

function moversOf({ threads }: State): number[] {
  const able = [...threads.keys()].filter((index) => !threads[index].ended && threads[index].waitsAt === undefined);
  const eager = able.filter((index) => !isSpinning(threads[index]));
  return eager.length > 0 ? eager : able;
}

function isSpinning({ log }: ThreadState): boolean {
  const last = log
    .slice(-2 * SPIN_LOADS)
    .filter(({ array }) => array !== undefined)
    .slice(-SPIN_LOADS);
  const isInVain = ({ name, array, index, saw }: Access) =>
    name === 'load' && index === last[0].index && array[index] === saw;
  return last.length === SPIN_LOADS && last.every(isInVain);
}

function checkEnd<Result>(scenario: Scenario<Result>, state: State): void {
  try {
    scenario.check(state.threads.map(({ ended }) => (ended ? (ended.result as Result) : BLOCKED)));
  } catch (error) {
    throw failure(error, state);
  }
}

function failure(cause: unknown, end: State): Error {
  const steps: string[] = [];
  for (let state = end; state.previous !== undefined; state = state.previous) {
    const { name, array, index, saw } = state.threads[state.mover].log.at(-1) ?? { name: 'ends' };
    steps.unshift(`  thread ${state.mover}: ${name}${array === undefined ? '' : ` [${index}] gives ${saw}`}`);
  }
  return new Error(`${(cause as Error).message}\nafter these steps:\n${steps.join('\n')}`, { cause });
}

function interceptAtomics(): void {
  const bare = (array) => array[TARGET] ?? array;
  for (const name of OPERATIONS) {
    Atomics[name] = (array, index, ...operands) =>
      access(name, bare(array), index, () => atomics[name](bare(array), index, ...operands));
  }
  for (const name of ['wait', 'notify']) {
    Atomics[name] = (array, ...operands) => (running ?? atomics)[name](bare(array), ...operands);
  }
}
