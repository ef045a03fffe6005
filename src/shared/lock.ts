const OPEN = 0;
const HELD = 1;
const AWAITED = 2;

const SPINS = 200;
const NAP_MS = 100;
/** Naps are counted, not timed, so that a process that was stopped and continued does not give up. */
const MOST_NAPS = 100;

/** Guards a few dozen instructions. Any thread may take it, the main one too. A zeroed word is an open lock. */
export function lock(words: Int32Array, index: number): void {
  if (Atomics.compareExchange(words, index, OPEN, HELD) !== OPEN) lockContended(words, index);
}

/** Gives false if it stays held for more than a moment. */
export function tryLock(words: Int32Array, index: number): boolean {
  for (let spin = 0; spin < SPINS; spin++) {
    if (Atomics.load(words, index) === OPEN && Atomics.compareExchange(words, index, OPEN, HELD) === OPEN) return true;
  }
  return false;
}

export function unlock(words: Int32Array, index: number): void {
  if (Atomics.exchange(words, index, OPEN) === AWAITED) Atomics.notify(words, index, 1);
}

function lockContended(words: Int32Array, index: number): void {
  if (tryLock(words, index)) return;
  // The holder has lost its core, so give it this one.
  let naps = 0;
  while (Atomics.exchange(words, index, AWAITED) !== OPEN) {
    if (Atomics.wait(words, index, AWAITED, NAP_MS) === 'timed-out' && ++naps === MOST_NAPS) {
      throw new Error('A thread of this node stopped while it held one of the locks of the runtime.');
    }
  }
}
