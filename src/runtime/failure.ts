import { inspect } from 'node:util';
import { encodeRefusal } from '../net/fields.ts';
import type { Thread } from '../thread/thread.ts';
import { decode } from '../values/codec.ts';
import { FAILED, PROGRAM } from './messages.ts';

export type Fail = (cause: unknown) => void;

/** An error that says what happened, and repeats the cause's message and code, which is all that many callers read. */
export function failure(what: string, cause: unknown): Error {
  const error = new Error(`${what}: ${messageOf(cause)}`, { cause });
  const code = (cause as NodeJS.ErrnoException | undefined)?.code;
  return code === undefined ? error : Object.assign(error, { code });
}

export function messageOf(cause: unknown): string {
  const message = (cause as Error | undefined)?.message;
  return typeof message === 'string' ? message : inspect(cause);
}

/** Only the program's thread decides that a runtime is over. Every other thread tells it. */
export function reportFailure(thread: Thread, cause: unknown): void {
  thread.post.send(PROGRAM, FAILED, undefined, encodeRefusal(cause));
}

export function listenForFailures(main: Thread): void {
  main.post.on(FAILED, (_fields, _from, payload) => main.fail(decode(payload)));
}
