// Node 20 optimises a function long before that has cost what its compilation will. The protocol is hundreds of functions
// on each of several threads, and nodes that work in step all wait while one has lost its core to the compiler.
import { setFlagsFromString } from 'node:v8';
import type { Clock } from '../base/clock.ts';
import { PLATFORM } from '../base/platform.ts';

/** A tick is 66 KiB of bytecode, so a hot loop gets through 30 in a few milliseconds. */
const FLAGS = {
  usual: ['--ticks-before-optimization=3', '--max-bytecode-size-for-early-opt=81'],
  later: ['--ticks-before-optimization=30', '--max-bytecode-size-for-early-opt=0'],
};

/** A thread that sends so fast runs little but the protocol, which is four times quicker once it is optimised. */
const RUSH = { messages: 256, milliseconds: 50 };

/** Later versions count calls, and gain nothing that could be measured. */
function set(flags: readonly string[]): void {
  const isUsersChoice = process.execArgv.some((flag) => /ticks.before.opt|size.for.early.opt/.test(flag));
  if (PLATFORM !== 'Node' || !process.versions.node.startsWith('20.') || isUsersChoice) return;
  for (const flag of flags) setFlagsFromString(flag);
}

/** It holds for the whole process. A thread that starts meanwhile cannot use the code cache of Node's own modules. */
export function optimiseLater(): void {
  set(FLAGS.later);
}

export function optimiseAsUsual(): void {
  set(FLAGS.usual);
}

/** Gives a function to call for each message to another node. */
export function watchForRush(clock: Pick<Clock, 'now'>, onRush: () => void): () => void {
  let left = RUSH.messages;
  let since = clock.now();
  return () => {
    if (--left !== 0) return;
    const now = clock.now();
    if (now - since < RUSH.milliseconds) onRush();
    else left = RUSH.messages;
    since = now;
  };
}
