// One listener on a signal, however many roots it can cancel. Node searches all of a signal's listeners to add or remove one.

interface Followers {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const followersOf = new WeakMap<AbortSignal, Followers>();

export function checkSignal(caller: string, signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw new TypeError(`The signal option of ${caller} must be an AbortSignal.`);
}

/** Gives the way to stop following. The callback is called at once if the signal has aborted. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  if (signal.aborted) callback();
  const { callbacks, listener } = followersOf.get(signal) ?? follow(signal);
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    followersOf.delete(signal);
    signal.removeEventListener('abort', listener);
  };
}

function follow(signal: AbortSignal): Followers {
  const callbacks = new Set<() => void>();
  const listener = (): void => {
    for (const callback of [...callbacks]) callback();
  };
  signal.addEventListener('abort', listener, { once: true });
  followersOf.set(signal, { callbacks, listener });
  return { callbacks, listener };
}
