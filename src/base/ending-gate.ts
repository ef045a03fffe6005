// Some native calls abort the whole process if their thread is ended meanwhile. Workers make those inside a gate.
const Word = { inside: 0, isClosed: 1, count: 2 } as const;
/** In milliseconds. A worker that died inside never leaves. */
const LONGEST_WAIT = 3000;

/** The workers of a node share one with the thread that ends them. */
export type EndingGate = Int32Array;

let ownGate: EndingGate | undefined;

export function newEndingGate(): EndingGate {
  return new Int32Array(new SharedArrayBuffer(4 * Word.count));
}

export function useEndingGate(gate: EndingGate): void {
  ownGate = gate;
}

/** Blocks until no worker is inside. None gets in afterwards. */
export function closeEndingGate(gate: EndingGate): void {
  Atomics.store(gate, Word.isClosed, 1);
  const deadline = performance.now() + LONGEST_WAIT;
  while (Atomics.load(gate, Word.inside) > 0 && performance.now() < deadline) Atomics.wait(gate, Word.isClosed, 1, 1);
}

/** Never returns on a worker that is about to be ended. */
export function withoutBeingEnded<T>(call: () => T): T {
  const gate = ownGate;
  if (gate === undefined) return call();
  Atomics.add(gate, Word.inside, 1);
  try {
    if (Atomics.load(gate, Word.isClosed) === 0) return call();
  } finally {
    Atomics.sub(gate, Word.inside, 1);
  }
  for (;;) Atomics.wait(gate, Word.isClosed, 1);
}
