import { checkDagConsistency } from './dag-consistency.ts';
import { History, Violation } from './history.ts';
import type { Plan } from './plan.ts';
import { type Event, MAIN_TASK } from './program.ts';

/** Throws a `Violation` unless the journal is one that a right runtime could have written for the plan. */
export function judge(plan: Plan, events: readonly Event[], { aborted = false } = {}): void {
  const history = new History(events);
  checkDagConsistency(history.accesses, 'Not DAG consistent');
  if (!aborted) checkEndings(plan, history);
  if (!aborted && plan.serial !== undefined) checkAgainstSerialRun(plan, history);
  if (events.some((event) => event.type === 'acquireEnds')) {
    checkDagConsistency(new History(events, { byFences: true }).accesses, 'Stale after an acquire');
  }
}

function checkEndings({ tasks, failing, cancellable }: Plan, history: History): void {
  for (let task = 1; task <= tasks; task++) {
    if (cancellable.has(task)) continue;
    const state = history.tasks.get(task)?.state;
    if (state !== 'complete' && !(state === 'interrupted' && failing.has(task))) {
      throw new Violation(`Task ${task} was lost: it is ${state ?? 'not started'}.`);
    }
  }
  for (const { child, result } of history.joins) {
    if (failing.has(child) ? result !== 'failed' : result === 'failed' && !cancellable.has(child)) {
      throw new Violation(
        `Task ${child} was to ${failing.has(child) ? 'fail' : 'return'}, but its join gave ${result}.`,
      );
    }
  }
}

function checkAgainstSerialRun({ serial }: Plan, history: History): void {
  for (const { task, node, array, at, got, read } of history.accesses) {
    const expected = task === MAIN_TASK ? serial.final[array].slice(at[0], at[0] + at.length) : serial.reads[read];
    const wrong = expected?.findIndex((value, position) => value !== undefined && value !== got[position]) ?? -1;
    if (wrong < 0) continue;
    throw new Violation(
      `Not the serial result: task ${task} on node ${node} read ${got[wrong]} from element ${at[wrong]} of array ` +
        `${array}, where the serial run reads ${expected[wrong]}.`,
    );
  }
}
