/** What the source says of a call, as bits. */
export const Hint = {
  /** Its result is dropped, or only goes back into the same array. */
  blind: 1,
  /** It is awaited at once, in the very body of a task or loop. */
  awaited: 2,
} as const;

/** The last call that the program made. Instrumented code sets it just before each. */
export const place = { site: '', hints: 0 };
