// Warnings that are given once for each place in the program, however many threads meet it.
import { addressOf, MAIN } from '../net/address.ts';
import { currentThreadIfAny, type Thread } from '../thread/thread.ts';
import { WARN } from './messages.ts';

const sent = new Set<string>();
const given = new Set<string>();

export function warnOnce(code: string, place: string, message: string, thread = currentThreadIfAny()): void {
  // The serial runtime has no post.
  if (thread?.post === undefined) emit(code, place, message);
  else if (!sent.has(place)) thread.post.send(addressOf(0, MAIN), WARN, [code, place, message]);
  if (thread?.settings.simulated === false) sent.add(place);
}

export function emitWarnings({ post, settings }: Thread): void {
  post.on(WARN, (warning) => settings.simulated || emit(...warning));
}

function emit(code: string, place: string, message: string): void {
  if (!given.has(place)) process.emitWarning(message, { type: 'UntiedWarning', code });
  given.add(place);
}
