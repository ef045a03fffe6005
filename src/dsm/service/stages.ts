import { SERVICE } from '../../net/address.ts';
import type { Pointer } from '../../shared/heap.ts';
import { Flag } from '../array-memory.ts';
import { cacheLimitError } from '../errors.ts';
import { Signal } from '../futures.ts';
import { MACHINE_BYTES } from '../limits.ts';
import type { Staged } from '../messages.ts';
import { Use } from '../pins.ts';
import type { Range } from './ranges.ts';
import type { Segment } from './segment.ts';
import type { Service } from './service.ts';
import { Stage, type StagedView, type StagingArea } from './stage.ts';

export const IN_MIRROR = Symbol('in the mirror');
export const MUST_WAIT = Symbol('must wait');

const ALIGNMENT = 64;
/** A stage has untouched room on each side, at least this much, for later views that overlap its first. */
const LEAST_SLACK = 64 * 1024;
const LEAST_AREA = 64 * 2 ** 20;
const AREA_IN_CACHES = 4;

/**
 * Decides where views lie. Views that overlap, one of them writable, must be the same memory, since the threads of a
 * node use no fences among themselves. Where that cannot be, the later view waits until the other is closed.
 */
export class Stages {
  /** Raised when a view has gone that another may be waiting for. */
  readonly closed = new Signal();
  private readonly service: Service;
  private area: StagingArea | undefined;
  /** In the order of their offsets. */
  private readonly stages: Stage[] = [];
  private readonly views = new Map<number, StagedView>();
  private readonly awaited = new Set<Segment>();
  private lastHandle = 0;

  constructor(service: Service) {
    this.service = service;
  }

  buffer(): SharedArrayBuffer {
    const wanted = Math.min(AREA_IN_CACHES * this.service.cache.limit, MACHINE_BYTES / 2);
    const bytes = Math.ceil(Math.max(LEAST_AREA, wanted));
    this.area ??= { shared: new SharedArrayBuffer(bytes), twins: new SharedArrayBuffer(bytes) };
    return this.area.shared;
  }

  /** The caller pins the view before anything else runs. */
  place(segment: Segment, range: Range, isWritable: boolean): StagedView | typeof IN_MIRROR | typeof MUST_WAIT {
    const overlapping = [...this.views.values()].filter((view) => view.stage.segment === segment && meet(view, range));
    const rivals = overlapping.filter((view) => isWritable || view.isWritable);
    // Readers that lay apart would make a later writer wait for one of them, so a view goes with the widest around it.
    const around = overlapping.filter((view) => holds(view, range)).sort((left, right) => sizeOf(right) - sizeOf(left));
    if (rivals.length + around.length === 0 && segment.memory.mirrors(range.from, range.to)) return IN_MIRROR;
    const candidates = rivals.length > 0 ? rivals : [...around, ...overlapping];
    const stage = candidates.find(({ stage }) => holds(stage, range))?.stage;
    if (rivals.some((view) => view.stage !== stage)) return MUST_WAIT;
    this.guard(segment, range, 1);
    try {
      if (!this.hasRivalInMirror(segment, range, isWritable)) {
        return this.addView(stage ?? this.addStage(segment, range), range, isWritable);
      }
    } catch (error) {
      this.guard(segment, range, -1);
      throw error;
    }
    this.guard(segment, range, -1);
    return MUST_WAIT;
  }

  load(view: StagedView): Staged {
    const { stage } = view;
    stage.load(view);
    return { handle: view.handle, offset: stage.offset + view.from - stage.from };
  }

  close(handle: number): void {
    const view = this.views.get(handle) as StagedView;
    const { stage, slot } = view;
    if (view.isWritable && !stage.segment.isFreed) stage.push(view);
    this.views.delete(handle);
    stage.views.delete(view);
    if (stage.views.size === 0) this.stages.splice(this.stages.indexOf(stage), 1);
    this.service.pins.unpin(slot);
    this.service.pins.vacate(slot);
    this.guard(stage.segment, view, -1);
    this.retryWaiting();
  }

  /** Withdraws a pin in the mirror that was made for a thread. */
  unpin(slot: Pointer): void {
    this.service.pins.unpin(slot);
    this.retryWaiting();
  }

  retryWaiting(): void {
    for (const segment of this.awaited) segment.memory.lower(Flag.awaited);
    this.awaited.clear();
    this.closed.raise();
  }

  isWriting(segment: Segment): boolean {
    return [...this.views.values()].some(({ stage, isWritable }) => isWritable && stage.segment === segment);
  }

  push(segment: Segment, range: Range): void {
    for (const stage of this.stages) if (stage.segment === segment && meet(stage, range)) stage.push(range);
  }

  pull(segment: Segment, range: Range): void {
    for (const stage of this.stages) if (stage.segment === segment && meet(stage, range)) stage.pull(range);
  }

  pushAll(): void {
    for (const stage of this.stages) if (!stage.segment.isFreed) stage.push(stage);
  }

  pullAll(): void {
    for (const stage of this.stages) if (!stage.segment.isFreed) stage.pull(stage);
  }

  /** While a staged view lies over pages of the mirror, threads must ask before they use them. */
  private guard(segment: Segment, range: Range, change: 1 | -1): void {
    const { guards, memory } = segment;
    const mirrored = { from: Math.max(range.from, memory.start), to: Math.min(range.to, memory.end) };
    for (const page of mirrored.from < mirrored.to ? segment.pagesIn(mirrored) : []) {
      const count = (guards.get(page) ?? 0) + change;
      if (count > 0) {
        guards.set(page, count);
        segment.hide(page);
      } else {
        guards.delete(page);
        segment.publish(page);
      }
    }
  }

  private hasRivalInMirror(segment: Segment, range: Range, isWritable: boolean): boolean {
    const { memory } = segment;
    if (!meet(range, { from: memory.start, to: memory.end })) return false;
    const isAwaited = !memory.raise(Flag.awaited);
    const found = this.service
      .scanPins()
      .on(segment.id)
      .pins.some((pin) => pin.thread !== SERVICE && meet(pin, range) && (isWritable || pin.use & Use.writing));
    if (found) this.awaited.add(segment);
    else if (!isAwaited) memory.lower(Flag.awaited);
    return found;
  }

  private addView(stage: Stage, { from, to }: Range, isWritable: boolean): StagedView {
    const slot = this.service.pins.reserve(stage.segment.id, from, to);
    const view = { handle: ++this.lastHandle, stage, from, to, isWritable, slot, isLoaded: false };
    if (isWritable) stage.segment.memory.voidExcerpts();
    stage.views.add(view);
    this.views.set(view.handle, view);
    return view;
  }

  /** Takes the first gap that fits, so that the same memory is touched again and again. Slack is for the lower half. */
  private addStage(segment: Segment, range: Range): Stage {
    const { stages } = this;
    const area = this.area as StagingArea;
    const { byteLength } = area.shared;
    const slack = Math.max(range.to - range.from, LEAST_SLACK);
    for (const [room, end] of [
      [slack, byteLength / 2],
      [0, byteLength],
    ]) {
      const from = Math.floor((range.from - room) / ALIGNMENT) * ALIGNMENT;
      const to = Math.ceil((range.to + room) / ALIGNMENT) * ALIGNMENT;
      for (let index = 0, offset = 0; index <= stages.length; index++) {
        const next = stages[index];
        if (offset + to - from <= Math.min(end, next?.offset ?? end)) {
          stages.splice(index, 0, new Stage(segment, { from, to }, area, offset));
          return stages[index];
        }
        if (next !== undefined) offset = next.offset + next.to - next.from;
      }
    }
    const needed = [...this.views.values(), range].reduce((sum, view) => sum + sizeOf(view), 0);
    throw cacheLimitError(segment.shape.name, needed, this.service.cache.limit, segment.node);
  }
}

function meet(left: Range, right: Range): boolean {
  return left.from < right.to && right.from < left.to;
}

function sizeOf({ from, to }: Range): number {
  return to - from;
}

function holds(outer: Range, inner: Range): boolean {
  return outer.from <= inner.from && inner.to <= outer.to;
}
