/** Something to wait for: `await` it in an async function, `yield*` it in a generator. */
export interface Op<T> extends Promise<T> {
  [Symbol.iterator](): Iterator<unknown, T, unknown>;
}

/** A started task. It may be stored, passed to other tasks and waited for more than once. */
export interface Handle<T> extends Op<T> {}

/** The return type of a generator body. */
export type Steps<T> = Generator<unknown, T, unknown>;

/** What a body gives in the end, be it a generator, an async or a plain function. */
export type Result<R> = R extends Steps<infer T> ? T : Awaited<R>;

/** Calling a task starts it, as calling an async function does. Outside a task this also starts the runtime. */
export type Task<A extends unknown[], T> = (...args: A) => Handle<T>;
