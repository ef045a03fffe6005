// What a worker knows while it imports a module for its tasks.
import { AsyncLocalStorage } from 'node:async_hooks';

/** False where a module is loaded only for its tasks. Put the program under `if (isMain)`. */
export let isMain: boolean = true;

export function becomeWorker(): void {
  isMain = false;
}

interface Load {
  readonly path: string;
  readonly fail: (error: Error) => void;
  done: boolean;
}

/** Thrown at code that starts work while a worker imports it. */
export class UnguardedProgramError extends Error {}

/** It follows an import through its top-level awaits, and so tells it from the tasks that run meanwhile. */
const runningLoad = new AsyncLocalStorage<Load>();
let pending = 0;

/** Runs `importing`. It rejects if that starts a task, even where the module catches the error. */
export async function watchLoad(path: string, importing: () => Promise<void>): Promise<void> {
  let load: Load | undefined;
  pending++;
  try {
    await new Promise<void>((resolve, fail) => {
      load = { path, fail, done: false };
      runningLoad.run(load, importing).then(resolve, fail);
    });
  } finally {
    (load as Load).done = true;
    // While it is enabled, every promise of this thread is slower.
    if (--pending === 0) runningLoad.disable();
  }
}

export function isRuntimesStorage(storage: object): boolean {
  return storage === runningLoad;
}

export function isLoading(): boolean {
  return pending > 0;
}

/** Throws if the caller is the top level of a module that this worker is importing. */
export function refuseWhileLoading(): void {
  if (pending > 0) refuse('A task was started', '');
}

/** The same for `alloc`, `mutex` and the like, whose result would not be shared with anybody. */
export function refuseToShareWhileLoading(caller: string): void {
  if (pending > 0)
    refuse(`${caller}() was called`, ' Each worker would get its own: pass one to tasks as an argument.');
}

function refuse(what: string, remark: string): void {
  const load = runningLoad.getStore();
  if (load === undefined || load.done) return;
  const error = new UnguardedProgramError(
    `${what} while a worker was loading ${load.path}. Workers import that module, and all that it imports, for its ` +
      `tasks. Put the program under "if (isMain) { ... }", with isMain from 'untied'.${remark}`,
  );
  load.fail(error);
  throw error;
}
