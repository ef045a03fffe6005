// Node sends a thread's output through the main thread, and holds back all but the first piece until the thread's own
// event loop turns. A worker that computes would stay silent, and lose its lines at exit. So workers write directly.
import { closeSync, fstatSync, openSync, rmSync, writeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { yieldToForce } from '../scheduler/force/guard.ts';
import type { NodeState } from './node-state.ts';

const STDOUT = 1;
const STDERR = 2;
const NAP_MS = 1;
const napWord = new Int32Array(new SharedArrayBuffer(4));

/**
 * From now on each write to this worker's stdout or stderr is out, in one piece, when it returns. Where there are
 * several local nodes, they take turns by creating `lockFile`.
 */
export function writeOutputDirectly(state: NodeState, lockFile: string | undefined): void {
  for (const fd of [STDOUT, STDERR]) {
    const stream: Writable = fd === STDOUT ? process.stdout : process.stderr;
    const turn = lockFile !== undefined && splitsWrites(fd) ? lockFile : undefined;
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    // A loop that prints spends nearly all its time below here, where it may hold the locks.
    stream.write = (...args: unknown[]) => {
      yieldToForce();
      return write(...args);
    };
    stream._writev = undefined;
    stream._write = (chunk: string | Uint8Array, encoding, done) => {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
      state.lockOutput();
      const hasTurn = turn !== undefined && takeTurn(turn);
      let failure: Error | undefined;
      try {
        failure = writeWhole(fd, bytes);
      } finally {
        if (hasTurn) rmSync(turn, { force: true });
        state.unlockOutput();
      }
      done(failure);
    };
  }
}

/** Files and terminals keep a write whole. A pipe that fills up lets other processes in between. */
function splitsWrites(fd: number): boolean {
  const stats = fstatSync(fd);
  return stats.isFIFO() || stats.isSocket();
}

/** False where the file cannot be made at all: mixed lines are better than none. */
function takeTurn(lockFile: string): boolean {
  for (;;) {
    try {
      closeSync(openSync(lockFile, 'wx'));
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') return false;
      nap();
    }
  }
}

function writeWhole(fd: number, bytes: Uint8Array): Error | undefined {
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // A reader such as `head` has seen enough.
      if (code === 'EPIPE' || code === 'ECONNRESET') break;
      if (code !== 'EAGAIN') return error as Error;
      nap();
    }
  }
  return undefined;
}

function nap(): void {
  Atomics.wait(napWord, 0, 0, NAP_MS);
}
