// What the functions of a loop capture. A tool's rewriting of the program tells that, since a closure does not.

/** The locals that a loop's function reads, by name. */
export type Captured = () => Record<string, unknown>;

const capturedBy = new WeakMap<object, Captured>();

export function noteCaptured<T>(loopFunction: T, captured: Captured): T {
  if (typeof loopFunction === 'function') capturedBy.set(loopFunction, captured);
  return loopFunction;
}

export function localsOf(functions: readonly unknown[]): Record<string, unknown> {
  return Object.assign({}, ...functions.map((given) => capturedBy.get(given as object)?.()));
}
