// Walks a sketch in serial order and gives a program that always ends: locks are taken in one order, and a task that
// holds one waits only for children that it started since.
import { merged, type VectorClock } from './clocks.ts';
import { MemoryPlanner, type View } from './plan-memory.ts';
import { type ArraySpec, type Body, handleOf, MAIN_TASK, type Program } from './program.ts';
import type { Sketch } from './sketch.ts';

export interface PlannedTask extends Body {
  clock: VectorClock;
  section?: { readonly lock: number };
  /** Moves the ranges of a team's members apart. */
  readonly shift: number;
  readonly views: View[];
  readonly children: PlannedTask[];
  readonly unjoined: Set<PlannedTask>;
  /** The tasks whose handles it has, and may wait for now. */
  joinable: PlannedTask[];
  fails: boolean;
}

export interface Plan {
  readonly program: Program;
  /** The tasks that must end with an error, and those that may be cancelled. All others must return. */
  readonly failing: Set<number>;
  readonly cancellable: Set<number>;
  readonly tasks: number;
  /** Absent for a racy program. */
  readonly serial?: { reads: (number | undefined)[][]; final: (number | undefined)[][] };
}

const FORMS = [
  'async',
  'generator',
  'async',
  'generator',
  'async',
  'generator',
  'async',
  'async',
  'tied',
  'delegating',
];
const LOCKS = ['lock0', 'lock1'];
const bodyOf = ({ task, form, inherits, steps }: PlannedTask): Body => ({ task, form, inherits, steps });

export function plan(sketch: Sketch, nodes: number): Plan {
  const arrays = sketch.arrays.map(({ type, bytes, layout, ...options }): ArraySpec => {
    const length = Math.ceil(bytes / globalThis[type].BYTES_PER_ELEMENT);
    return {
      type,
      length,
      options: { ...options, layout: layout.node === undefined ? layout : { node: layout.node % nodes } },
    };
  });
  const planner = new Planner(sketch, arrays, nodes);
  const main = { task: MAIN_TASK, clock: [], shift: 0, views: [], children: [], unjoined: new Set(), joinable: [] };
  const root = planner.whole(main, { steps: sketch.steps });
  const { cancellable, failing, tasks, memory, usesLocks } = planner;
  const serial = sketch.racy ? undefined : memory.serial.run((task) => cancellable.has(task));
  return {
    program: { arrays, locks: usesLocks ? LOCKS : [], root: bodyOf(root) },
    failing,
    cancellable,
    tasks,
    serial,
  };
}

class Planner {
  readonly memory: MemoryPlanner;
  readonly failing = new Set<number>();
  readonly cancellable = new Set<number>();
  tasks = 0;
  usesLocks = false;
  private readonly mayFail: boolean;
  private readonly nodes: number;
  /** Nested repeats and teams multiply, so a plan stops growing after so many steps of its sketch. */
  private budget: number;
  private names = 0;

  constructor(sketch: Sketch, arrays: ArraySpec[], nodes: number) {
    this.memory = new MemoryPlanner(arrays, sketch);
    this.mayFail = sketch.failing;
    this.nodes = nodes;
    this.budget = 80 + 6 * nodes;
  }

  whole(parent: PlannedTask, sketch): PlannedTask {
    const task = this.begin(parent, sketch);
    this.steps(task, sketch.steps);
    this.end(task, sketch.throws);
    return task;
  }

  private begin(parent: PlannedTask, { form = 0, shares = false, shift = 0, given = [] }): PlannedTask {
    const views = shares ? [...parent.views] : [];
    const joinable = shares ? parent.joinable.filter((task) => !task.fails).slice(-2) : [];
    const task = {
      task: ++this.tasks,
      form: FORMS[form],
      inherits: [...LOCKS, ...given, ...views.map((view) => view.name), ...joinable.map(({ task }) => handleOf(task))],
      steps: [],
      clock: parent.clock,
      section: parent.section,
      shift: parent.shift + shift,
      views,
      children: [],
      unjoined: new Set(),
      joinable,
      fails: false,
    };
    for (const view of views) if (view.opener.task === parent.task) view.borrowers.push(task);
    parent.children.push(task);
    parent.unjoined.add(task);
    return task;
  }

  private end(task: PlannedTask, wantsToThrow = false): void {
    for (const view of task.views) if (view.opener.task === task.task) this.memory.fill(task, view);
    const throws = wantsToThrow && this.mayFail;
    if (throws) task.steps.push({ op: 'throw' });
    task.fails = throws || [...task.unjoined].some((child) => child.fails);
    if (task.fails) this.failing.add(task.task);
    for (const child of task.unjoined) {
      task.clock = merged(task.clock, task.fails ? this.doom(child) : child.clock);
    }
  }

  /** Gives what is sure to be over once a cancelled task has ended: its subtree, but not what it would have joined. */
  private doom(task: PlannedTask): VectorClock {
    this.cancellable.add(task.task);
    const own = task.clock.map((ticks, other) => (other === task.task ? ticks : 0));
    return task.children.reduce((clock, child) => merged(clock, this.doom(child)), own);
  }

  private steps(task: PlannedTask, sketches): void {
    for (const sketch of sketches) {
      if (this.budget-- <= 0) return;
      if (sketch.op in Planner.prototype) this[sketch.op](task, sketch);
      else if (sketch.op in this.memory) this.memory[sketch.op](task, sketch);
      else this.memory.hint(task, sketch);
    }
  }

  private start(parent: PlannedTask, child: PlannedTask, how: string, node?: number): void {
    const place = how === 'spawnAt' ? node % this.nodes : undefined;
    parent.steps.push({ op: how, name: handleOf(child.task), form: child.form, node: place, body: bodyOf(child) });
  }

  private joined(task: PlannedTask, child: PlannedTask): void {
    task.clock = merged(task.clock, child.clock);
    task.unjoined.delete(child);
  }

  private waitFor(task: PlannedTask, children: PlannedTask[]): void {
    if (children.length > 1 && !this.mayFail)
      task.steps.push({ op: 'joinAll', tasks: children.map((child) => child.task) });
    else for (const child of children) task.steps.push({ op: 'join', tasks: [child.task] });
    for (const child of children) this.joined(task, child);
  }

  // The methods below are named after the steps of a sketch.

  open(task: PlannedTask, sketch): void {
    this.memory.open(task, sketch);
  }

  pause(task: PlannedTask): void {
    task.steps.push({ op: 'pause' });
  }

  child(task: PlannedTask, { how, node, body }): void {
    const detached = how === 'detach' && !this.mayFail && task.section === undefined;
    const child = this.whole(task, { ...body, shares: body.shares && !detached });
    this.start(task, child, how === 'detach' && !detached ? 'spawn' : how, node);
    if (detached) task.unjoined.delete(child);
    else if (how === 'call') this.joined(task, child);
    else task.joinable.push(child);
  }

  fork(task: PlannedTask, sketch): void {
    const [left, right] = [sketch.left, sketch.right].map((body) => this.whole(task, { ...body, form: 0 }));
    if (['async', 'tied'].includes(task.form))
      task.steps.push({ op: 'fork', body: bodyOf(left), second: bodyOf(right) });
    else {
      this.start(task, left, 'spawn');
      this.start(task, right, 'call');
      this.waitFor(task, [left]);
    }
    for (const child of [left, right]) this.joined(task, child);
  }

  join(task: PlannedTask, { pick, all }): void {
    const open = task.joinable.filter((child) => task.unjoined.has(child));
    const choice = open.length > 0 && pick % 4 !== 3 ? open : task.joinable;
    if (choice.length > 0) this.waitFor(task, all ? choice : [choice[pick % choice.length]]);
  }

  close(task: PlannedTask, { pick }): void {
    const view = task.views[pick % task.views.length];
    if (view?.opener.task !== task.task) return;
    const borrowers = view.borrowers.filter((child) => task.unjoined.has(child));
    if (!borrowers.every((child) => task.joinable.includes(child))) return;
    this.waitFor(task, borrowers);
    this.memory.close(task, view);
  }

  repeat(task: PlannedTask, { times, steps }): void {
    for (let round = 0; round < 2 + times; round++) this.steps(task, [...steps, { op: 'join', pick: 0, all: true }]);
  }

  locked(task: PlannedTask, { lock, at, steps }): void {
    const { section, joinable } = task;
    if (section !== undefined && section.lock >= lock) return;
    this.usesLocks = true;
    task.steps.push({ op: 'lock', name: LOCKS[lock] });
    Object.assign(task, { section: { lock }, joinable: [] });
    this.steps(task, [{ op: 'bump', array: 0, at }, ...steps]);
    this.waitFor(
      task,
      task.joinable.filter((child) => task.unjoined.has(child)),
    );
    Object.assign(task, { section, joinable });
    task.steps.push({ op: 'unlock', name: LOCKS[lock] });
  }

  /** Tasks that run the same phases with a barrier between them. A placed team may have a member on every node. */
  team(task: PlannedTask, { size, placed, split, phases }): void {
    const wide = placed && size % 2 === 1 && this.budget > this.nodes;
    const parties = wide ? Math.max(2, this.nodes) : 2 + (size % 3);
    const name = `barrier${this.names++}`;
    const given = phases.length > 1 ? [name] : [];
    if (phases.length > 1) task.steps.push({ op: 'barrier', name, parties });
    const members = Array.from({ length: parties }, (_, rank) =>
      this.begin(task, { shift: rank * (size >> 2), shares: size % 8 === 2, given, form: rank % 2 }),
    );
    this.budget -= parties;
    for (const [phase, steps] of phases.entries()) {
      const arrivals = members.reduce((clock, member) => merged(clock, member.clock), []);
      for (const member of members) {
        const meeting = { name, phase: phase - 1, parties };
        if (phase > 0 && split) {
          member.steps.push({ op: 'arrive', ...meeting });
          this.steps(member, steps);
        }
        if (phase > 0) member.steps.push({ op: split ? 'await' : 'meet', ...meeting });
        member.clock = merged(member.clock, arrivals);
        this.steps(member, steps);
      }
    }
    this.gather(task, members, placed ? size : undefined);
  }

  /** Senders and one receiver. With several senders the order of the items is open, so they order nothing here. */
  pipe(task: PlannedTask, { senders, capacity, node, items }): void {
    const name = `channel${this.names++}`;
    task.steps.push({ op: 'channel', name, capacity });
    const members = Array.from({ length: senders === 2 ? 3 : 2 }, () => this.begin(task, { given: [name] }));
    const [receiver, ...sending] = members;
    for (const [item, [before, after]] of items.entries()) {
      for (const sender of sending) {
        this.steps(sender, before);
        sender.steps.push({ op: 'send', name, item });
        receiver.steps.push({ op: 'receive', name });
        if (sending.length === 1) receiver.clock = merged(receiver.clock, sender.clock);
        this.steps(receiver, after);
      }
    }
    this.gather(task, members, node % 2 === 0 ? node : undefined);
  }

  private gather(task: PlannedTask, members: PlannedTask[], firstNode: number | undefined): void {
    for (const [rank, member] of members.entries()) {
      this.end(member);
      this.start(task, member, firstNode === undefined ? 'spawn' : 'spawnAt', (firstNode ?? 0) + rank);
    }
    this.waitFor(task, members);
  }
}
