// Asking for the running task's scope captures it, which costs more than most leaves of a loop do. Until a leaf starts
// another task, all that is opened is its own. So it is listed here, and goes to a scope only if the leaf stops.
import type { Resource } from './scope.ts';
import { runningScope } from './thread.ts';

/** A scope forgets what was closed by hand, and this list does not. */
const MOST_HELD = 256;

const held: Resource[] = [];
let isHolding = false;

export function beginHolding(): void {
  isHolding = true;
}

/** Gives false if the resource needs a scope after all. */
export function holdForLeaf(resource: Resource): boolean {
  if (!isHolding || held.length === MOST_HELD) return false;
  held.push(resource);
  return true;
}

/** For a leaf that has ended. */
export function closeHeld(): void {
  isHolding = false;
  for (let resource = held.pop(); resource !== undefined; resource = held.pop()) if (!resource.closed) resource.close();
}

/** For a leaf that has been captured, or is about to start a task. */
export function handHeldToScope(): void {
  isHolding = false;
  if (held.length === 0) return;
  for (const resource of held.splice(0)) if (!resource.closed) runningScope().hold(resource);
}
