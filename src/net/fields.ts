import { decode, encode, needsOf, tryEncode, tryEncodeList } from '../values/codec.ts';
import { NO_BYTES } from './message.ts';

const USUAL_LIMIT = 64 * 1024;

/** The bytes may be a view of the codec's scratch buffer: copy them before anything else is encoded. */
export function encodeFields(fields: unknown): Uint8Array {
  if (fields === undefined) return NO_BYTES;
  const bytes = Array.isArray(fields)
    ? tryEncodeList(fields, 'message', USUAL_LIMIT)
    : tryEncode(fields, 'message', USUAL_LIMIT);
  return bytes ?? encode(fields, 'message');
}

export function decodeFields(bytes: Uint8Array): unknown {
  return bytes.length === 0 ? undefined : decode(bytes);
}

/** A refusal must always arrive, so an error that cannot cross by itself is replaced by one with its text. */
export function encodeRefusal(error: unknown): Uint8Array {
  const bytes = tryEncode(error, 'result', USUAL_LIMIT);
  if (bytes !== undefined && needsOf(bytes).length === 0) return bytes;
  if (!(error instanceof Error)) return encodeFields(new Error('A request failed with a value that cannot be sent.'));
  return encodeFields(Object.assign(new Error(error.message), { name: error.name, stack: error.stack }));
}
