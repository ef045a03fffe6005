import { copyBytes } from '../../base/bytes.ts';
import { nodeOf } from '../address.ts';
import { attachFeeds, type Header, lengthOf, setSerial, TO_WORKERS } from '../message.ts';
import type { LinkWords } from './link-words.ts';
import { type DirectWires, HEADROOM, MOST_DIRECT_BYTES, Reader } from './wires.ts';

/** Feeds may take as much again. */
export const MOST_DIRECT_MESSAGE_BYTES = MOST_DIRECT_BYTES / 4;

/** Puts a message together in one piece, numbers it and sends it on a direct wire. */
export class Packer {
  private readonly wires: DirectWires;
  private readonly words: LinkWords;

  constructor(wires: DirectWires, words: LinkWords) {
    this.wires = wires;
    this.words = words;
  }

  /** `parts` follow the first `written` bytes of the message. Gives false if the service thread is to attend. */
  send(header: Header, written: number, parts: readonly Uint8Array[], feeds: Uint8Array): boolean {
    const buffer = this.wires.output;
    const to = nodeOf(header.to);
    let at = HEADROOM + written;
    for (const part of parts) {
      copyBytes(part, buffer.subarray(at, at + part.length));
      at += part.length;
    }
    const length = feeds.length === 0 ? written + lengthOf(parts) : attachFeeds(buffer, HEADROOM, feeds);
    const serial = this.words.nextToSend(to);
    setSerial(buffer, HEADROOM, serial);
    const isDone = this.wires.send(to, header.flags & TO_WORKERS ? Reader.worker : Reader.service, length);
    // Only now: after a gap in the numbers, not even the news of a failure would be read.
    this.words.noteSent(to, serial);
    return isDone;
  }
}
