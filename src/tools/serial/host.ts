// The side of the process in which the program runs. launch.ts is the other side.
import { realpathSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { pathToFileURL } from 'node:url';
import { adoptModuleSetup } from '../../modules/program.ts';
import { type Tasks, tasksSlot } from '../../thread/tasks.ts';
import { setCurrentThread, type Thread } from '../../thread/thread.ts';
import { launch, newCall } from './calls.ts';
import { followContinuations } from './continuations.ts';
import { describeWaits } from './deadlock.ts';
import { cross, inProgram, inRuntime, setWatcher } from './flow.ts';
import { installToolHooks, type Unread } from './install-hooks.ts';
import { type Order, REPORT_DESCRIPTOR, STOP_SIGNALS, type Watched } from './launch.ts';
import { setFlags, topology } from './settings.ts';
import { startCancellable } from './tasks.ts';
import type { Watcher } from './watcher.ts';

const ORPHAN_CHECK_MS = 1000;
const SIGNAL_EXIT_CODES = 128;

export function startSerialRuntime(watcher: Watcher): void {
  setWatcher(watcher);
  followContinuations();
  // The real `task` makes the program's tasks and the real plans check its loops. They ask only this of their thread.
  const thread = {
    get settings() {
      return topology();
    },
  } as Thread;
  const start: Tasks['start'] = (definition, args) =>
    inRuntime(() => launch(newCall(definition, 'call', args))) as never;
  tasksSlot.set(thread, { start, startCancellable } as Tasks);
  setCurrentThread(thread);
}

/** Runs the program that the launcher named, and sends the report back however that program ends. */
export async function hostProgram(report: () => unknown, rewriter: string, onUnread?: Unread): Promise<void> {
  const { file, args, nodes, workers } = JSON.parse(process.argv[2]) as Order;
  process.argv = [process.execPath, file, ...args];
  adoptModuleSetup({ program: realpathSync(file), args });
  setFlags({ nodes, workers });
  process.setSourceMapsEnabled(true);
  await installToolHooks(rewriter, onUnread);
  reportAtExit(report);
  endWithLauncher();
  await inProgram(() => import(pathToFileURL(file).href));
}

function reportAtExit(report: () => unknown): void {
  let deadlock: string[] = [];
  process.on('beforeExit', () => {
    deadlock = describeWaits();
  });
  process.on('exit', () => {
    cross(false);
    const watched: Watched<unknown> = { report: report(), deadlock: deadlock.length > 0 ? describeWaits() : [] };
    const bytes = Buffer.from(JSON.stringify(watched));
    for (let sent = 0; sent < bytes.length; ) sent += writeSync(REPORT_DESCRIPTOR, bytes, sent);
  });
}

function endWithLauncher(): void {
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(SIGNAL_EXIT_CODES + constants.signals[signal]);
    });
  }
  const launcher = process.ppid;
  setInterval(() => process.ppid !== launcher && process.kill(process.pid, 'SIGKILL'), ORPHAN_CHECK_MS).unref();
}
