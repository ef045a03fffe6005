// Plans the steps that touch shared arrays. Unless the program is to be racy, it leaves out each element whose access
// would race, so what remains is free of races yet full of false sharing.
import { ticked } from './clocks.ts';
import type { PlannedTask } from './plan.ts';
import type { ArraySpec } from './program.ts';
import { type Mode, SerialMemory } from './serial-memory.ts';

export interface View {
  readonly name: string;
  readonly array: number;
  readonly kind: string;
  readonly lo: number;
  readonly hi: number;
  readonly opener: PlannedTask;
  /** The children that it was passed to. */
  readonly borrowers: PlannedTask[];
  /** The elements of a `write` view that are still to be written. Nothing else may touch them. */
  readonly unfilled: Set<number>;
}

const MOST_TOUCHED = 24;

function indices(lo: number, hi: number, stride = 1): number[] {
  return Array.from({ length: Math.ceil((hi - lo) / stride) }, (_, position) => lo + position * stride);
}

export class MemoryPlanner {
  readonly serial: SerialMemory;
  private readonly specs: readonly ArraySpec[];
  private readonly racy: boolean;
  private readonly mayFillLate: boolean;
  private readonly beingFilled = new Set<View>();
  private views = 0;
  private stores = 0;

  constructor(specs: readonly ArraySpec[], { racy, failing }) {
    this.specs = specs;
    this.racy = racy;
    this.mayFillLate = !racy && !failing;
    this.serial = new SerialMemory(specs);
  }

  /** Opens a view, uses it and closes it. */
  visit(task: PlannedTask, sketch): void {
    const view = this.open(task, sketch);
    if (view === undefined) return;
    const at = indices(view.lo, view.hi, 1 + sketch.stride);
    if (view.kind !== 'write') this.load(task, view, at);
    if (view.kind === 'update') this.store(task, view, at, sketch.plain);
    this.close(task, view);
  }

  open(task: PlannedTask, sketch): View | undefined {
    const { kind } = sketch;
    let { array, lo, hi } = this.rangeOf(task, sketch);
    if (kind === 'write') {
      const isFree = (index: number) => this.allows(task, 'write', array, index);
      while (lo < hi && !isFree(lo)) lo++;
      hi = indices(lo, hi).find((index) => !isFree(index)) ?? hi;
      if (lo === hi) return undefined;
    }
    const unfilled = new Set(kind === 'write' ? indices(lo, hi) : []);
    const view = { name: `view${this.views++}`, array, kind, lo, hi, opener: task, borrowers: [], unfilled };
    task.steps.push({ op: 'open', name: view.name, array, kind, lo, hi, base: sketch.stride === 3 ? lo >> 1 : 0 });
    task.views.push(view);
    if (kind !== 'write') return view;
    this.record(task, 'clobber', array, [...unfilled]);
    this.beingFilled.add(view);
    if (!(sketch.late && this.mayFillLate)) this.fill(task, view, sketch.plain);
    return view;
  }

  use(task: PlannedTask, sketch): void {
    const view = task.views[sketch.array % task.views.length];
    if (view === undefined) return;
    const lo = view.lo + ((sketch.at + task.shift) % (view.hi - view.lo));
    const at = indices(lo, Math.min(view.hi, lo + 1 + sketch.count), 1 + sketch.stride);
    if (view.kind !== 'write') this.load(task, view, at);
    if (view.kind === 'write' || (view.kind === 'update' && sketch.store)) this.store(task, view, at, sketch.plain);
  }

  close(task: PlannedTask, view: View): void {
    this.fill(task, view);
    task.steps.push({ op: 'close', name: view.name, array: view.array });
    task.views.splice(task.views.indexOf(view), 1);
  }

  fill(task: PlannedTask, view: View, plain = false): void {
    this.store(task, view, [...view.unfilled], plain, Number.POSITIVE_INFINITY);
    this.beingFilled.delete(view);
  }

  get(task: PlannedTask, sketch): void {
    const { array, lo } = this.rangeOf(task, sketch);
    if (!this.allows(task, 'read', array, lo)) return;
    task.steps.push({ op: 'get', array, at: [lo], read: this.record(task, 'read', array, [lo]) });
  }

  set(task: PlannedTask, sketch): void {
    const { array, lo } = this.rangeOf(task, sketch);
    if (!this.allows(task, 'write', array, lo)) return;
    const values = this.valuesFor(array, [lo], sketch.plain);
    this.record(task, 'write', array, [lo], values);
    task.steps.push({ op: 'set', array, at: [lo], values });
  }

  add(task: PlannedTask, sketch): void {
    const array = sketch.array % this.specs.length;
    const index = (sketch.at * 9) % this.specs[array].length;
    if (this.specs[array].type.startsWith('Float') || !this.allows(task, 'add', array, index)) return;
    this.record(task, 'add', array, [index]);
    task.steps.push({ op: sketch.bySwap ? 'swap' : 'add', array, at: [index] });
  }

  bump(task: PlannedTask, sketch): void {
    if (task.section === undefined) return;
    const array = sketch.array % this.specs.length;
    const index = (1 + task.section.lock + sketch.at * 10) % this.specs[array].length;
    if (!this.allows(task, 'bump', array, index)) return;
    const covers = (view: View) =>
      view.kind === 'update' && view.array === array && view.lo <= index && index < view.hi;
    const open = task.views.find(covers);
    const view = open ?? this.open({ ...task, shift: 0 }, { kind: 'update', array, at: index, count: 0 });
    this.record(task, 'bump', array, [index]);
    task.steps.push({ op: 'bump', name: view.name, array, lo: view.lo, at: [index] });
    if (open === undefined) this.close(task, view);
  }

  /** Steps that may move data, but must change no value. */
  hint(task: PlannedTask, sketch): void {
    const { array, lo, hi } = this.rangeOf(task, sketch);
    const stride = hi - lo + sketch.stride * 8;
    const rows = Math.min(1 + (sketch.rows ?? 0), 1 + Math.floor((this.specs[array].length - hi) / stride));
    task.steps.push({ op: sketch.op, array, lo, hi, tile: rows > 1 ? { rows, stride } : undefined });
  }

  private load(task: PlannedTask, { name, array, lo }: View, wanted: number[]): void {
    const at = spread(
      wanted.filter((index) => this.allows(task, 'read', array, index)),
      MOST_TOUCHED,
    );
    if (at.length > 0) task.steps.push({ op: 'load', name, array, lo, at, read: this.record(task, 'read', array, at) });
  }

  private store(task: PlannedTask, view: View, wanted: number[], plain: boolean, most = MOST_TOUCHED): void {
    const { name, array, lo } = view;
    const at = spread(
      wanted.filter((index) => this.allows(task, 'write', array, index, view)),
      most,
    );
    if (at.length === 0) return;
    const values = this.valuesFor(array, at, plain);
    this.record(task, 'write', array, at, values);
    for (const index of at) view.unfilled.delete(index);
    task.steps.push({ op: 'store', name, array, lo, at, values });
  }

  private allows(task: PlannedTask, mode: Mode, array: number, index: number, through?: View): boolean {
    if (this.racy) return true;
    for (const view of this.beingFilled) {
      if (view !== through && view.array === array && view.unfilled.has(index)) return false;
    }
    return !this.serial.wouldRace(task, mode, array, index);
  }

  private record(task: PlannedTask, mode: Mode, array: number, at: number[], values?: number[]): number | undefined {
    task.clock = ticked(task.clock, task.task);
    return this.serial.record(task, mode, array, at, values);
  }

  private rangeOf(task: PlannedTask, sketch) {
    const array = sketch.array % this.specs.length;
    const { length } = this.specs[array];
    const lo = (sketch.at + task.shift) % length;
    return { array, lo, hi: Math.min(length, lo + 1 + sketch.count) };
  }

  /** Successive values fill different bytes of an element, so a mixture of two is neither. */
  private valuesFor(array: number, at: number[], plain: boolean): number[] {
    const store = this.stores++;
    const bytes = Math.min(6, globalThis[this.specs[array].type].BYTES_PER_ELEMENT);
    return at.map((index) => (plain ? index % 2 : (2 + (store % 125)) * 256 ** ((store + index) % bytes)));
  }
}

function spread(all: number[], most: number): number[] {
  const every = Math.ceil(all.length / most);
  return every <= 1 ? all : all.filter((_, position) => position % every === 0);
}
