import { MAIN, SERVICE } from '../net/address.ts';
import { tasksSlot } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';
import './handle-transfer.ts';
import { followAsyncWork } from './async-context.ts';
import { Notice } from './board.ts';
import { serveCells } from './cell-service.ts';
import { Exchange } from './exchange.ts';
import { watcherSlot } from './fiber.ts';
import { NOTICE, WATCH_INBOX } from './messages.ts';
import { Outcomes, outcomesSlot } from './outcomes.ts';
import { RemoteThief } from './remote-thief.ts';
import { RemoteVictim } from './remote-victim.ts';
import { Roots, rootsSlot } from './roots.ts';
import { timeSlices } from './slices.ts';
import { Worker, workerSlot } from './worker.ts';
import { WorkerTasks } from './worker-tasks.ts';

export function installScheduler(thread: Thread): void {
  const exchange = new Exchange(thread);
  if (thread.index === SERVICE) {
    thread.post.on(WATCH_INBOX, () => exchange.watchInbox());
    timeSlices(exchange);
    if (thread.settings.nodes > 1) installService(exchange);
    return;
  }
  const outcomes = new Outcomes(exchange);
  outcomesSlot.set(thread, outcomes);
  watcherSlot.set(thread, outcomes);
  if (thread.index === MAIN) installMain(thread, new Roots(exchange, outcomes));
  else installWorker(thread, new Worker(exchange, outcomes));
}

function installService(exchange: Exchange): void {
  const thief = new RemoteThief(exchange);
  const victim = new RemoteVictim(exchange, () => thief.noteWorkAbout());
  serveCells(exchange);
  exchange.thread.post.on(NOTICE, (notice) => (notice === Notice.workerIdle ? thief.seek() : victim.startLooking()));
  // Workers that started first are idle already, and will not say so again.
  exchange.thread.clock.after(0, () => thief.seek());
}

function installMain(thread: Thread, roots: Roots): void {
  rootsSlot.set(thread, roots);
  tasksSlot.set(thread, roots);
  thread.scope = () => roots;
}

function installWorker(thread: Thread, worker: Worker): void {
  const tasks = new WorkerTasks(worker);
  workerSlot.set(thread, worker);
  tasksSlot.set(thread, tasks);
  thread.scope = () => tasks.scope();
  if (!thread.settings.simulated) followAsyncWork(() => worker.execution.scopeOfRunningCall());
}
