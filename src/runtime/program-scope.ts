import { type Future, PENDING } from '../base/future.ts';
import type { Resource, Scope } from '../thread/scope.ts';

/** Knows the ops that the main program has pending, to keep the process alive for them and to fail them. */
export class ProgramScope implements Scope {
  readonly pending = new Set<Future<unknown>>();
  private readonly inner: Scope;
  private readonly onChange: () => void;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(inner: Scope, onChange: () => void) {
    this.inner = inner;
    this.onChange = onChange;
  }

  hold(resource: Resource): void {
    this.inner.hold(resource);
  }

  track(op: Future<unknown>): void {
    this.inner.track(op);
    this.watch(op);
  }

  trackWait(op: Future<unknown>): void {
    this.inner.trackWait(op);
    this.watch(op);
  }

  /** Rejects what is pending, and whatever is started later. */
  failAll(error: unknown): void {
    this.failure = { error };
    for (const op of this.pending) op.reject(error);
  }

  private watch(op: Future<unknown>): void {
    if (this.failure !== undefined) op.reject(this.failure.error);
    if (op.state !== PENDING) return;
    this.pending.add(op);
    this.onChange();
    op.subscribe(() => {
      this.pending.delete(op);
      this.onChange();
    });
  }
}
