// A worker's side of stopping plain code by force. See ../README.md.
import { executionAsyncId } from 'node:async_hooks';
import { OWN_ROOT } from '../../modules/own-files.ts';
import { setBootstrap, setCurrentThread, type Thread } from '../../thread/thread.ts';
import { GUARD, openSession } from './interrupts.ts';

export const STOPPED = Symbol('stopped by force');

const FRAMES_SEEN = 64;
/** Attempts pile up for a thread that has lost its core, so those that come close together count as one. */
const SPARING = { attempts: 5, millisecondsApart: 5 };
const FORGOTTEN_AFTER = 60_000;
const ENTRY = { expression: `globalThis[Symbol.for('${GUARD}')].enter()`, silent: true };

const ignore = (): void => {};

/** The async id of the running code, if force has come for it and found it where it could not be stopped. */
let missedIn: number | undefined;

/** For code that could hide a loop from every attempt, to call where it has nothing half done. */
export function yieldToForce(): void {
  if (missedIn === executionAsyncId()) awaitTermination();
}

export class Guard {
  private readonly thread: Thread;
  private readonly session = openSession();
  private action: () => void = ignore;
  /** That of the code that may be stopped now, or 0. */
  private rootId = 0;
  private asyncId = 0;
  private isCleaningUp = false;
  /** By root, the attempts that found a task cleaning up since the last stop, and when the last came. */
  private readonly spared = new Map<number, { attempts: number; at: number }>();

  constructor(thread: Thread) {
    this.thread = thread;
    Object.defineProperty(globalThis, Symbol.for(GUARD), { value: this });
  }

  /** Gives what the action gives, or `STOPPED`. The inspector's own frame is the only one that V8 does not unwind too. */
  run(rootId: number, isCleaningUp: boolean, action: () => unknown): unknown {
    if (this.session === undefined) return action();
    let outcome: { value: unknown } | { error: unknown } = { value: STOPPED };
    this.action = () => {
      this.isCleaningUp = isCleaningUp;
      this.rootId = rootId;
      this.asyncId = executionAsyncId();
      try {
        outcome = { value: action() };
      } catch (error) {
        outcome = { error };
      }
      this.rootId = 0;
    };
    this.session.post('Runtime.evaluate', ENTRY, ignore);
    this.rootId = 0;
    missedIn = undefined;
    this.action = ignore;
    setCurrentThread(this.thread);
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  }

  enter(): void {
    this.action();
  }

  /** Runs on top of the stack that it judges. */
  interrupt(rootId: number): void {
    if (rootId !== this.rootId || executionAsyncId() !== this.asyncId) return;
    if (this.isCleaningUp && this.spares(rootId)) return;
    missedIn = this.asyncId;
    if (!isInPlainCode(this.interrupt)) return;
    this.spared.delete(rootId);
    // The code goes on to its next call or loop. Should that lead into the runtime, it is held at the door.
    setBootstrap(awaitTermination);
    setCurrentThread(undefined);
    this.session?.post('Runtime.terminateExecution');
  }

  /** A short `finally` must not be lost to an attempt that was meant for the loop beside it. */
  private spares(rootId: number): boolean {
    const now = this.thread.clock.now();
    for (const [other, { at }] of this.spared) if (now - at > FORGOTTEN_AFTER) this.spared.delete(other);
    const { attempts, at } = this.spared.get(rootId) ?? { attempts: 0, at: Number.NEGATIVE_INFINITY };
    if (now - at >= SPARING.millisecondsApart) this.spared.set(rootId, { attempts: attempts + 1, at: now });
    return attempts < SPARING.attempts;
  }
}

function awaitTermination(): never {
  for (;;);
}

/** It uses no regular expression, since one may be what was interrupted. */
function isInPlainCode(above: (rootId: number) => void): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_: Error, frames: unknown) => frames, stackTraceLimit: FRAMES_SEEN });
  const holder = { stack: [] as NodeJS.CallSite[] };
  Error.captureStackTrace(holder, above);
  // The first is the inspector's expression. Built-ins such as `RegExp.test` have no line.
  const frames = holder.stack.slice(1).filter((frame) => frame.getLineNumber() !== null);
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  const isOwn = (frame: NodeJS.CallSite): boolean => frame.getFileName()?.startsWith(OWN_ROOT) === true;
  const [top] = frames;
  if (top === undefined || top.getFileName()?.startsWith('node:')) return false;
  if (isOwn(top)) return top.getFunctionName() === awaitTermination.name;
  // The codec calls getters, and keeps its state between calls.
  return !frames.some((frame) => isOwn(frame) && ['Encoder', 'Decoder'].includes(frame.getTypeName() ?? ''));
}
