/** For a step whose failure only means that there is no answer, such as reading a file that may not be there. */
export function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
