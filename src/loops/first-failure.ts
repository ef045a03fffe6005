import { type Future, REJECTED } from '../base/future.ts';
import { cancelSiblings } from '../thread/tasks.ts';

/** Cancels a loop's children as soon as one fails, since their parent may lie under a leaf that never ends. */
export class FirstFailure {
  private failed: Future<unknown> | undefined = undefined;

  watch(child: Future<unknown>): Future<unknown> {
    child.subscribe(() => {
      if (child.state !== REJECTED || this.failed !== undefined) return;
      this.failed = child;
      cancelSiblings(child);
    });
    return child;
  }

  throwIfAny(): void {
    this.failed?.take();
  }
}
