import { EnvelopeReader, type EnvelopeSink } from './envelope-reader.ts';
import { EnvelopeWriter } from './envelope-writer.ts';
import { type BufferSizes, Envelope, MAX_PACKET_BYTES } from './envelopes.ts';

/** An ordered stream of bytes to one peer: a socket, or a series of MPI messages. */
export interface Wire {
  /** Bytes given to `write` whose memory is still in use. As they leave, the wire calls its link's `written`. */
  readonly unsent: number;
  write(pieces: readonly Uint8Array[]): void;
  destroy(): void;
}

export interface LinkHandler {
  /** The body is valid only during the call. */
  envelope(kind: number, body: Uint8Array): void;
  /** The envelopes of one read have all been handed on. */
  afterReading?(): void;
  written(): void;
  broken(reason: string): void;
}

/** Envelopes to and from one peer. While nodes are joining, `next` reads them; afterwards a handler is attached. */
export class Link implements EnvelopeSink {
  readonly reader: EnvelopeReader;
  maxLength = MAX_PACKET_BYTES;
  /** Set whenever bytes arrive. */
  heard = false;
  /** Why the link ended, once it has. */
  endReason: string | undefined = undefined;
  private readonly wire: Wire;
  private readonly writer: EnvelopeWriter;
  private readonly window: number;
  private readonly unread: { kind: number; body: Uint8Array }[] = [];
  private isReading = false;
  private handler: LinkHandler | undefined = undefined;
  private wakeReader: (() => void) | undefined = undefined;

  constructor(wire: Wire, sizes: BufferSizes) {
    this.wire = wire;
    this.window = 2 * sizes.write;
    this.writer = new EnvelopeWriter(sizes);
    this.reader = new EnvelopeReader(sizes, this);
  }

  get unsent(): number {
    return this.writer.queued + this.wire.unsent;
  }

  add(kind: number, parts: readonly Uint8Array[]): void {
    if (this.endReason !== undefined) return;
    if (this.unsent === 0) this.writer.rewind();
    this.writer.add(kind, parts);
  }

  flush(): void {
    if (this.writer.queued === 0 || this.isReading || this.endReason !== undefined) return;
    const budget = this.window - this.wire.unsent;
    if (budget > 0) this.wire.write(this.writer.take(budget));
  }

  /** The wire has put this many bytes into `reader.room()`. The replies to all their envelopes leave in one write. */
  filled(bytes: number): void {
    this.heard = true;
    this.isReading = true;
    try {
      this.reader.filled(bytes);
    } finally {
      this.isReading = false;
    }
    this.flush();
    this.handler?.afterReading?.();
  }

  /** For a wire that has read into a buffer of its own. */
  copyIn(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; ) {
      const room = this.reader.room(1);
      const count = Math.min(room.length, bytes.length - at);
      room.set(bytes.subarray(at, at + count));
      at += count;
      this.filled(count);
    }
  }

  sendNow(kind: number, ...parts: Uint8Array[]): void {
    this.add(kind, parts);
    this.flush();
  }

  /** The next envelope's body. Rejects when the link has ended. One caller at a time. */
  async next(): Promise<Uint8Array> {
    for (;;) {
      const envelope = this.unread.shift();
      if (envelope?.kind === Envelope.packet) return envelope.body;
      if (envelope !== undefined) this.end('it does not follow the protocol');
      if (this.endReason !== undefined) throw new Error(this.endReason);
      await new Promise<void>((resolve) => {
        this.wakeReader = resolve;
      });
    }
  }

  attach(handler: LinkHandler): void {
    this.handler = handler;
    for (const { kind, body } of this.unread.splice(0)) handler.envelope(kind, body);
    if (this.endReason !== undefined) handler.broken(this.endReason);
  }

  /** Ends the link at once, dropping what is unsent. Only the first call counts. */
  end(reason: string): void {
    if (this.endReason !== undefined) return;
    this.endReason = reason;
    this.wire.destroy();
    this.wakeReader?.();
    this.handler?.broken(reason);
  }

  /** Ends a link that has no handler, after its last words have left. */
  endOnceWritten(reason: string): void {
    const written = (): void => {
      if (this.unsent === 0) this.end(reason);
    };
    this.attach({ envelope() {}, broken() {}, written });
    written();
  }

  written(): void {
    this.flush();
    this.handler?.written();
  }

  envelope(kind: number, body: Uint8Array): void {
    if (this.endReason !== undefined) return;
    if (this.handler !== undefined) {
      this.handler.envelope(kind, body);
    } else {
      this.unread.push({ kind, body: body.slice() });
      this.wakeReader?.();
    }
  }

  oversized(length: number): void {
    this.end(`it announced a message of ${length} bytes, over the limit of ${this.maxLength}`);
  }
}

export function toJson(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

export function fromJson<T>(bytes: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(bytes));
}
