// Whose code is running, and what it comes after. A tool watches one program in a process of its own.
import { type Call, MAIN_CALL } from './call.ts';
import type { Watcher } from './watcher.ts';

export let watcher: Watcher;
export let running: Call = MAIN_CALL;
export let isInProgram = false;

export function setWatcher(tool: Watcher): void {
  watcher = tool;
}

export function switchTo(call: Call, mark: unknown): void {
  running = call;
  watcher.resume(call, mark);
}

/** What runs from now on also comes after that point. */
export function comeAfter(mark: unknown): void {
  watcher.resume(running, watcher.merge(watcher.mark(), mark));
}

/** Runs a step of another call, and comes back. */
export function visit(call: Call, mark: unknown, step: (call: Call) => void): void {
  const host = running;
  const reached = watcher.mark();
  switchTo(call, mark);
  try {
    step(call);
  } finally {
    switchTo(host, reached);
  }
}

export function cross(intoProgram: boolean): void {
  if (intoProgram === isInProgram) return;
  isInProgram = intoProgram;
  watcher.crossed?.(intoProgram);
}

export function inRuntime<T>(step: () => T): T {
  return onSide(false, step);
}

export function inProgram<T>(step: () => T): T {
  return onSide(true, step);
}

function onSide<T>(ofProgram: boolean, step: () => T): T {
  const before = isInProgram;
  cross(ofProgram);
  try {
    return step();
  } finally {
    cross(before);
  }
}
