import { type Future, fulfilled, REJECTED } from '../base/future.ts';
import type { Pointer } from '../shared/heap.ts';
import { holdForLeaf } from '../thread/leaf-holds.ts';
import type { Resource, Scope } from '../thread/scope.ts';
import { runningScope } from '../thread/thread.ts';
import { isMarkedAsShared } from '../values/shared-buffers.ts';
import { type ArrayMemory, Flag } from './array-memory.ts';
import type { Client } from './client.ts';
import { freedError } from './errors.ts';
import { Underway, Waiting } from './futures.ts';
import { type Mode, OPEN } from './messages.ts';
import { OpenViews } from './open-views.ts';
import { Use } from './pins.ts';
import { Throttle } from './throttle.ts';
import type { Elements } from './types.ts';
import type { Loan, Views } from './views.ts';

/** With several nodes a view pins its pages, and the scope that opened it holds it. */
export class PinnedViews implements Views {
  readonly client: Client;
  readonly held = new OpenViews<HeldView>();
  readonly opening = new Underway();
  readonly throttle: Throttle;

  constructor(client: Client) {
    this.client = client;
    this.throttle = new Throttle(client.thread);
  }

  open(memory: ArrayMemory, from: number, to: number, mode: Mode, scope: () => Scope): Future<Elements> {
    const view = new HeldView(this, memory, from, to, mode !== 'read');
    memory.noteView(from, to);
    if (!(scope === runningScope && holdForLeaf(view))) scope().hold(view);
    let slot = this.client.enter(memory, from, to, view.isWritable ? Use.writing : Use.reading);
    if (slot === 0 && mode === 'write') slot = this.client.overwriteDirectly(memory, from, to);
    if (slot !== 0) return fulfilled(view.begin(slot, memory.view(from, to)));
    const holder = scope();
    const opening = this.ask(view, mode, holder);
    holder.track(opening);
    return opening;
  }

  close(memory: ArrayMemory, view: Elements): boolean {
    const held = this.held.find(view);
    if (held?.memory !== memory) return false;
    held.close();
    return true;
  }

  loanOf(view: Elements): Loan | undefined {
    const held = this.held.find(view) ?? this.enclosing(view);
    if (held === undefined) return undefined;
    const from = held.from + view.byteOffset - (held.elements as Elements).byteOffset;
    return { id: held.memory.shape.id, from, to: from + view.byteLength, isWritable: held.isWritable };
  }

  owns(buffer: ArrayBufferLike): boolean {
    return isMarkedAsShared(buffer) || this.client.catalog.withMirror(buffer) !== undefined;
  }

  /** Which view a part was cut from cannot be told, so a writable one is preferred. */
  private enclosing({ buffer, byteOffset, byteLength, constructor: type }: Elements): HeldView | undefined {
    let found: HeldView | undefined;
    for (const held of this.held.all()) {
      const whole = held.elements as Elements;
      if (whole.constructor !== type || whole.byteOffset > byteOffset || whole.buffer !== buffer) continue;
      if (whole.byteOffset + whole.byteLength < byteOffset + byteLength) continue;
      if (held.isWritable) return held;
      found = held;
    }
    return found;
  }

  private ask(view: HeldView, mode: Mode, scope: Scope): Future<Elements> {
    const opening = new Opening(view);
    const { pageSize } = view.memory.shape;
    const bytes = Math.ceil((view.to - view.from) / pageSize) * pageSize;
    view.hasMissed = true;
    this.opening.add(opening);
    this.throttle.pass({ view, scope, bytes, enter: () => this.miss(view, mode, opening, scope) });
    return opening;
  }

  private miss(view: HeldView, mode: Mode, opening: Opening, scope: Scope): void {
    const { client } = this;
    const { memory, from, to } = view;
    const fetching = mode === 'read' ? client.fetchDirectly(memory, from, to) : undefined;
    if (fetching === undefined) this.request(view, mode, opening, scope);
    fetching?.subscribe(() => {
      const slot = client.enter(memory, from, to, Use.reading);
      if (slot === 0) return this.request(view, mode, opening, scope);
      this.throttle.answered(scope);
      opening.resolve(view.begin(slot, elementsOf(view)));
    });
  }

  private request(view: HeldView, mode: Mode, opening: Opening, scope: Scope): void {
    const { client, throttle } = this;
    const { memory, from, to } = view;
    const { id, name } = memory.shape;
    const slot = client.pins.reserve(id, from, to);
    const reply = client.thread.post.request(client.service, OPEN, { id, from, to, mode, slot });
    reply.subscribe(() => {
      throttle.answered(scope);
      if (memory.has(Flag.freed)) opening.cancel(freedError(name));
      if (reply.state === REJECTED) {
        client.leave(slot);
        opening.cancel(reply.value);
        throttle.leave(view);
      } else opening.resolve(view.begin(slot, elementsOf(view)));
    });
  }
}

function elementsOf({ memory, from, to, closed }: HeldView): Elements {
  return closed ? new memory.type(0) : memory.view(from, to);
}

class HeldView implements Resource {
  closed = false;
  /** Absent until it has begun. */
  elements: Elements | undefined = undefined;
  hasMissed = false;
  readonly memory: ArrayMemory;
  readonly from: number;
  readonly to: number;
  readonly isWritable: boolean;
  private readonly views: PinnedViews;
  private slot: Pointer = 0;

  constructor(views: PinnedViews, memory: ArrayMemory, from: number, to: number, isWritable: boolean) {
    this.views = views;
    this.memory = memory;
    this.from = from;
    this.to = to;
    this.isWritable = isWritable;
  }

  /** If it was closed while it waited, this gives back what it has now got. */
  begin(slot: Pointer, elements: Elements): Elements {
    this.slot = slot;
    this.elements = elements;
    if (this.closed) this.end();
    else this.views.held.add(this);
    return elements;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    if (this.elements !== undefined) this.end();
  }

  private end(): void {
    const { client, held, throttle } = this.views;
    held.remove(this);
    this.elements = undefined;
    if (this.isWritable) client.markDirty(this.memory, this.from, this.to);
    client.leave(this.slot);
    if (this.hasMissed) throttle.leave(this);
  }
}

class Opening extends Waiting<Elements> {
  private readonly view: HeldView;

  constructor(view: HeldView) {
    super(() => waitOf(view));
    this.view = view;
  }

  override cancel(reason: unknown): void {
    this.view.close();
    this.reject(reason);
  }
}

function waitOf({ memory, from, to }: HeldView): string {
  return `a view of elements ${from / memory.elementSize} to ${to / memory.elementSize} of ${memory.shape.name}`;
}
