// The steps that could not run at once. The newest go first, so that a tree of tasks is walked depth first.
import { inRuntime } from './flow.ts';

const STEPS_PER_ROUND = 16;
const ROUNDS_PER_TURN = 64;

type Step = () => void;

const stack: Step[] = [];
const arrivals: Step[] = [];
const resolved = Promise.resolve();
let rounds = 0;
let isScheduled = false;

export function later(step: Step): void {
  arrivals.push(step);
  if (!isScheduled) scheduleRound();
}

/** A round waits until no promise reaction is left, and now and then for timers and I/O too. */
function scheduleRound(): void {
  isScheduled = true;
  if (++rounds % ROUNDS_PER_TURN === 0) setImmediate(runRound);
  else resolved.then(() => process.nextTick(runRound));
}

function runRound(): void {
  inRuntime(() => {
    for (let left = STEPS_PER_ROUND; left > 0; left--) {
      // Steps that arrived together keep their order.
      while (arrivals.length > 0) stack.push(arrivals.pop() as Step);
      stack.pop()?.();
    }
    isScheduled = false;
    if (stack.length + arrivals.length > 0) scheduleRound();
  });
}
