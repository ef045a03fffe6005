import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Reply } from '../../net/post.ts';
import { workerOf } from '../../scheduler/worker.ts';
import type { Thread } from '../../thread/thread.ts';
import { askEveryNode, askLocalWorkers } from '../ask.ts';
import { GET_WAITS, type WaitGroup } from '../messages.ts';

export const DEADLOCK = 'DeadlockError';

const MOST_LINES = 40;

export function serveWorkerWaits(worker: Thread): void {
  const { node } = worker.settings;
  worker.post.serve(GET_WAITS, () => {
    const waits = workerOf(worker).waits.list();
    return {
      answer: merged(waits.map(({ task, location, waitsFor }) => ({ task, location, waitsFor, node, count: 1 }))),
    };
  });
}

export function serveNodeWaits(service: Thread): void {
  service.post.serve(GET_WAITS, () => drive(waitsOfNode(service)));
}

/** The error for a cluster that stands still. `programWaits` describes the ops that the main program has pending. */
export function describeDeadlock(main: Thread, programWaits: readonly string[]): Future<Error> {
  return drive(describe(main, programWaits));
}

function* waitsOfNode(service: Thread): Steps<Reply<WaitGroup[]>> {
  return { answer: merged((yield* askLocalWorkers(service, GET_WAITS)).flat()) };
}

function* describe(main: Thread, programWaits: readonly string[]): Steps<Error> {
  const groups = (yield* askEveryNode(main, GET_WAITS)).flat();
  const lines = [
    ...Array.from(new Set(programWaits), (what) => `the main program waits for ${what}`),
    ...groups.map((group) => lineFor(group, main.settings.nodes > 1)),
  ];
  if (lines.length > MOST_LINES) lines.splice(MOST_LINES, lines.length, `and ${lines.length - MOST_LINES} more`);
  const summary = 'Deadlock: everything waits, and no message, timer or I/O is pending that could end the deadlock.';
  return Object.assign(new Error([summary, ...lines].join('\n  ')), { name: DEADLOCK });
}

function lineFor({ task, location, waitsFor, node, count }: WaitGroup, namesNode: boolean): string {
  const place = ` (${location})${namesNode ? ` on node ${node}` : ''}`;
  return count === 1
    ? `${task}${place} waits for ${waitsFor}`
    : `${count} calls of ${task}${place} wait for ${waitsFor}`;
}

/** A million tasks may wait at one barrier. */
function merged(groups: readonly WaitGroup[]): WaitGroup[] {
  const byWait = new Map<string, WaitGroup>();
  for (const group of groups) {
    const key = `${group.task}\n${group.location}\n${group.waitsFor}`;
    byWait.set(key, { ...group, count: group.count + (byWait.get(key)?.count ?? 0) });
  }
  return [...byWait.values()];
}
