import { type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import type { BufferSizes } from '../envelopes.ts';
import { Link, type Wire } from '../link.ts';

class SocketWire implements Wire {
  readonly link: Link;
  private socket!: Socket;
  private readonly onWritten = (): void => this.link.written();

  constructor(sizes: BufferSizes) {
    this.link = new Link(this, sizes);
  }

  get unsent(): number {
    return this.socket.writableLength;
  }

  use(socket: Socket): SocketLink {
    this.socket = socket.setNoDelay(true);
    socket.on('error', (error: NodeJS.ErrnoException) => {
      this.link.end(`its connection broke (${error.code ?? error.message})`);
    });
    socket.on('close', () => this.link.end('its connection closed, so its process has probably died'));
    // Without this, a half-closed socket would stay open for as long as it has bytes to write.
    socket.on('end', () => socket.destroy());
    return { link: this.link, socket };
  }

  write(pieces: readonly Uint8Array[]): void {
    if (pieces.length === 1) {
      this.socket.write(pieces[0], this.onWritten);
      return;
    }
    this.socket.cork();
    for (const piece of pieces) this.socket.write(piece, this.onWritten);
    this.socket.uncork();
  }

  destroy(): void {
    this.socket.destroy();
  }
}

export interface SocketLink {
  readonly link: Link;
  readonly socket: Socket;
}

/** A link whose socket reads straight into the envelope reader's buffer. */
export function linkReadingInPlace(open: (onread: OnReadOpts) => Socket, sizes: BufferSizes): SocketLink {
  const wire = new SocketWire(sizes);
  const { link } = wire;
  const callback = (bytes: number): boolean => {
    link.filled(bytes);
    return true;
  };
  return wire.use(open({ buffer: () => link.reader.room(1), callback }));
}

/** A link over any socket, at the price of one more copy of what it reads. */
export function linkReadingChunks(socket: Socket, sizes: BufferSizes): SocketLink {
  const wire = new SocketWire(sizes);
  const { link } = wire;
  socket.on('data', (chunk: Buffer) => link.copyIn(chunk));
  return wire.use(socket.resume());
}

/**
 * A server has no `onread` option, so the handle of the paused socket that it accepted moves to one that has. This
 * leans on a private field; should that go, the link still works, reading chunks.
 */
export function linkOfAccepted(accepted: Socket, sizes: BufferSizes): SocketLink {
  const owner = accepted as Socket & { _handle?: { useUserBuffer?: unknown } | null };
  const handle = owner._handle;
  if (typeof handle?.useUserBuffer !== 'function') return linkReadingChunks(accepted, sizes);
  owner._handle = null;
  accepted.destroy();
  return linkReadingInPlace((onread) => new Socket({ handle, onread } as SocketConstructorOpts), sizes);
}
