// The errors that stand for a lost worker or node, and not for a fault of a root.

/** Resolves when nothing of the lost runtime can write any more, and another can start. Rejects if none can. */
export type Recovery = () => Promise<unknown>;

const recoveries = new WeakMap<object, Recovery>();

export function markAsLoss(error: unknown, recovery: Recovery): void {
  if (error instanceof Object) recoveries.set(error, recovery);
}

export function recoveryFrom(error: unknown): Recovery | undefined {
  return recoveries.get(error as object);
}
