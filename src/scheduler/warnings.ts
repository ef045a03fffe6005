// Warnings that are given once for each place in the program, however many threads meet it.
import { addressOf, MAIN } from '../net/address.ts';
import { currentThreadIfAny, type Thread } from '../thread/thread.ts';
import { WARN } from './messages.ts';

const given = new Set<string>();

export function warnOnce(code: string, place: string, message: string, thread = currentThreadIfAny()): void {
  if (thread === undefined) emit(code, place, message);
  else thread.post.send(addressOf(0, MAIN), WARN, [code, place, message]);
}

export function emitWarnings({ post, settings }: Thread): void {
  post.on(WARN, (warning) => settings.simulated || emit(...warning));
}

function emit(code: string, place: string, message: string): void {
  if (!given.has(place)) process.emitWarning(message, { type: 'UntiedWarning', code });
  given.add(place);
}
