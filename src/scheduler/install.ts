import { release } from '../frozen/deposits.ts';
import { MAIN, SERVICE } from '../net/address.ts';
import { tasksSlot } from '../thread/tasks.ts';
import { errandTaskSlot, teamHostSlot } from '../thread/teams.ts';
import type { Thread } from '../thread/thread.ts';
import './joins/handle-transfer.ts';
import { Board, Notice } from './board.ts';
import { followAsyncWork, observeCallbacks } from './fibers/async-context.ts';
import { watcherSlot } from './fibers/fiber.ts';
import { watchForStores } from './fibers/stores.ts';
import { interruptWorkers } from './force/interrupts.ts';
import { serveCells, takeOutcomes } from './joins/cell-service.ts';
import { Cells } from './joins/cells.ts';
import { Outcomes, outcomesSlot } from './joins/outcomes.ts';
import { LET_CELL_GO, NOTICE, RUN_HERE, STOP_BY_FORCE, WATCH_INBOX } from './messages.ts';
import { takeErrands } from './remote/errands.ts';
import { RemoteThief } from './remote/remote-thief.ts';
import { RemoteVictim } from './remote/remote-victim.ts';
import { Roots, rootsSlot } from './roots.ts';
import { Inbox } from './stealing/inbox.ts';
import { launch } from './stealing/launch.ts';
import { importParcel } from './stealing/parcel.ts';
import { timeSlices } from './turns/slices.ts';
import { emitWarnings } from './warnings.ts';
import { Worker, workerSlot } from './worker.ts';

export function installScheduler(thread: Thread): void {
  const board = new Board(thread.memory);
  const inbox = new Inbox(thread, board);
  const cells = new Cells(thread.memory.heap, board, (outcome) => release(thread, outcome));
  thread.post.on(LET_CELL_GO, ([id, cell]) => cells.hold(id, cell, -1));
  if (thread.index !== MAIN && thread.settings.nodes > 1) {
    takeOutcomes(thread, cells, inbox);
    thread.post.on(RUN_HERE, (_fields, _from, bytes) =>
      inbox.dispatch(thread.settings.node, importParcel(thread, bytes)),
    );
  }
  if (thread.index === SERVICE) {
    thread.post.on(WATCH_INBOX, () => inbox.watch());
    timeSlices(thread, board);
    if (thread.settings.nodes > 1) serveOtherNodes(thread, board, inbox, cells);
    return;
  }
  const outcomes = new Outcomes(thread, cells);
  outcomesSlot.set(thread, outcomes);
  watcherSlot.set(thread, outcomes);
  if (thread.index === MAIN) installMain(thread, new Roots(thread, inbox, outcomes));
  else installWorker(thread, new Worker(thread, board, inbox, cells, outcomes));
}

function serveOtherNodes(thread: Thread, board: Board, inbox: Inbox, cells: Cells): void {
  const { post, clock } = thread;
  const thief = new RemoteThief(thread, board, inbox);
  const victim = new RemoteVictim(thread, board, inbox, () => thief.noteWorkAbout());
  serveCells(thread, cells);
  takeErrands(
    thread,
    () => errandTaskSlot.get(thread),
    (fiber) => launch(thread, inbox, fiber, thread.settings.node),
  );
  post.on(STOP_BY_FORCE, interruptWorkers);
  post.on(NOTICE, (notice) => (notice === Notice.workerIdle ? thief.seek() : victim.startLooking()));
  // Workers that started first are idle already, and will not say so again.
  clock.after(0, () => thief.seek());
}

function installMain(thread: Thread, roots: Roots): void {
  emitWarnings(thread);
  rootsSlot.set(thread, roots);
  tasksSlot.set(thread, roots);
  thread.scope = () => roots;
}

function installWorker(thread: Thread, worker: Worker): void {
  const { tasks, teams, execution } = worker;
  workerSlot.set(thread, worker);
  takeErrands(
    thread,
    () => errandTaskSlot.get(thread),
    (fiber) => worker.admit(fiber),
  );
  tasksSlot.set(thread, tasks);
  teamHostSlot.set(thread, teams);
  thread.scope = () => tasks.scope();
  if (thread.settings.simulated) return;
  followAsyncWork(() => execution.scopeOfRunningCall());
  if (thread.observer !== undefined) observeCallbacks(thread.observer, () => execution.running !== undefined);
  watchForStores();
}
