/** `for await` over a channel. It receives only when asked, so to leave the loop loses no value. */
export function untilClosed<T>(receive: () => PromiseLike<T | undefined>): AsyncIterableIterator<T> {
  return {
    async next() {
      const value = await receive();
      return value === undefined ? { done: true, value: undefined } : { done: false, value };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
