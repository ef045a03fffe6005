import { type Future, fulfilled } from '../base/future.ts';
import type { Scope } from '../thread/scope.ts';
import { threadSlot } from '../thread/thread.ts';
import { type ArrayMemory, Flag } from './array-memory.ts';
import type { Client } from './client.ts';
import { Underway } from './futures.ts';
import type { Mode, Span } from './messages.ts';
import type { BufferMirror } from './mirror.ts';
import type { Elements } from './types.ts';

/** A view as it travels to a task that borrows it. */
export interface Loan extends Span {
  readonly isWritable: boolean;
}

/** The views of one thread. Ranges are in bytes, and not empty. */
export interface Views {
  /** The ops of `open` that are pending. */
  readonly opening: Underway;
  open(memory: ArrayMemory, from: number, to: number, mode: Mode, scope: () => Scope): Future<Elements>;
  /** False if it is not an open view of that array. */
  close(memory: ArrayMemory, view: Elements): boolean;
  /** For an open view, or a part of one. */
  loanOf(view: Elements): Loan | undefined;
  /** Whether the buffer is one in which views lie. */
  owns(buffer: ArrayBufferLike): boolean;
}

export const viewsOf = threadSlot<Views>();

/** With one node a view is the memory itself, and belongs to no scope. */
export class PlainViews implements Views {
  readonly opening = new Underway();
  private readonly client: Client;
  private readonly closed = new WeakSet<Elements>();

  constructor(client: Client) {
    this.client = client;
  }

  open(memory: ArrayMemory, from: number, to: number): Future<Elements> {
    return fulfilled(memory.view(from, to));
  }

  close(memory: ArrayMemory, view: Elements): boolean {
    if (this.closed.has(view) || this.client.catalog.withMirror(view.buffer) !== memory) return false;
    this.closed.add(view);
    return true;
  }

  loanOf(view: Elements): Loan | undefined {
    const memory = this.client.catalog.withMirror(view.buffer);
    if (memory === undefined || memory.has(Flag.freed) || this.closed.has(view)) return undefined;
    if (view.constructor !== memory.type) return undefined;
    const { start, byteLength } = memory.backing.mirror as BufferMirror;
    const from = view.byteOffset - start;
    const to = from + view.byteLength;
    return from < 0 || to > byteLength ? undefined : { id: memory.shape.id, from, to, isWritable: true };
  }

  owns(buffer: ArrayBufferLike): boolean {
    return this.client.catalog.withMirror(buffer) !== undefined;
  }
}
