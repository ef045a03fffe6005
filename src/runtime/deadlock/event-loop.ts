// Only Node knows whether a thread has a timer or I/O pending, and it tells in one way: by 'beforeExit' when not.
import { PLATFORM } from '../../base/platform.ts';

/** A worker of Bun or Deno whose loop runs empty just ends. */
export const TELLS_OF_EMPTY_LOOP = PLATFORM === 'Node';

let onEmpty: (() => void) | undefined;
let intercepting = false;

/**
 * While a callback is set, it is called in place of the 'beforeExit' listeners, and must keep the thread alive.
 * Those listeners must not hear of it, for they would tidy up for an exit that does not come.
 */
export function whenLoopIsEmpty(callback: (() => void) | undefined): void {
  onEmpty = callback;
  if (callback === undefined || intercepting) return;
  intercepting = true;
  const emit = process.emit as (...args: unknown[]) => boolean;
  process.emit = function (this: NodeJS.Process, ...args: unknown[]) {
    if (args[0] !== 'beforeExit' || onEmpty === undefined) return emit.apply(this, args);
    onEmpty();
    return true;
  } as typeof process.emit;
}
