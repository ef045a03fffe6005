import { serialOf } from '../message.ts';
import type { LinkWords } from './link-words.ts';
import type { Receive } from './wires.ts';

/** Puts the packets of each node back in the order in which they were sent, whichever wire brought them. */
export class Sequencer {
  private readonly words: LinkWords;
  private readonly pass: Receive;
  /** By node, and then by serial number. */
  private readonly early = new Map<number, Map<number, Uint8Array>>();

  constructor(words: LinkWords, pass: Receive) {
    this.words = words;
    this.pass = pass;
  }

  get isEmpty(): boolean {
    return this.early.size === 0;
  }

  isNext(from: number, serial: number): boolean {
    return serial === this.words.nextToHandle(from);
  }

  add(from: number, packet: Uint8Array): void {
    const { words } = this;
    const serial = serialOf(packet);
    if (!this.isNext(from, serial)) {
      this.early.set(from, (this.early.get(from) ?? new Map()).set(serial, new Uint8Array(packet)));
      return;
    }
    words.noteHandled(from, serial);
    this.pass(from, packet);
    const waiting = this.early.get(from);
    if (waiting === undefined) return;
    for (
      let next = waiting.get(words.nextToHandle(from));
      next !== undefined;
      next = waiting.get(words.nextToHandle(from))
    ) {
      waiting.delete(serialOf(next));
      words.noteHandled(from, serialOf(next));
      this.pass(from, next);
    }
    if (waiting.size === 0) this.early.delete(from);
  }
}
