import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readSync, writeSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** So many bytes fit in the sockets' buffers, so both ends may write before either reads. */
const BUFFERED = 2 ** 16;

interface Handle {
  readonly fd: number;
  readStop(): void;
  setBlocking(isBlocking: boolean): void;
}

/** One of two processes that run the same code. The thread that computes writes and reads the socket, and blocks on it. */
export class SocketPair {
  readonly rank: number;
  private readonly socket: Socket;
  private readonly fd: number;
  private readonly sums = [new Float64Array(1), new Float64Array(1)];

  /** Starts the partner as this very command with a port at its end, unless this process is that partner. */
  static async open(port: string | undefined): Promise<SocketPair> {
    if (port !== undefined) {
      const socket = connect({ port: Number(port), host: '127.0.0.1', noDelay: true }).pause();
      await once(socket, 'connect');
      return new SocketPair(socket, 1);
    }
    const server = createServer({ noDelay: true, pauseOnConnect: true }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const args = [...process.execArgv, ...process.argv.slice(1), String((server.address() as AddressInfo).port)];
    spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'inherit'] }).unref();
    const [socket] = await once(server, 'connection');
    server.close();
    return new SocketPair(socket.unref(), 0);
  }

  private constructor(socket: Socket, rank: number) {
    const handle = (socket as unknown as { _handle: Handle })._handle;
    handle.readStop();
    handle.setBlocking(true);
    this.socket = socket;
    this.fd = handle.fd;
    this.rank = rank;
  }

  private send(values: NodeJS.ArrayBufferView): void {
    for (let at = 0; at < values.byteLength; ) at += writeSync(this.fd, values, at, values.byteLength - at);
  }

  /** The process ends when the other has. */
  private receive(values: NodeJS.ArrayBufferView): void {
    for (let at = 0; at < values.byteLength; ) {
      const length = this.read(values, at);
      if (length === 0) this.end();
      at += length;
    }
  }

  /** From that rank to the other. */
  pass(from: number, values: NodeJS.ArrayBufferView): void {
    if (this.rank === from) this.send(values);
    else this.receive(values);
  }

  exchange(own: NodeJS.ArrayBufferView, others: NodeJS.ArrayBufferView): void {
    const sendsFirst = this.rank === 0 || own.byteLength <= BUFFERED;
    if (sendsFirst) this.send(own);
    this.receive(others);
    if (!sendsFirst) this.send(own);
  }

  /** Gives the other's part. */
  swap(part: number): number {
    const [own, others] = this.sums;
    own[0] = part;
    this.exchange(own, others);
    return others[0];
  }

  sum(part: number): number {
    return part + this.swap(part);
  }

  half(lo: number, hi: number, rank = this.rank): [lo: number, hi: number] {
    const middle = Math.floor((lo + hi) / 2);
    return rank === 0 ? [lo, middle] : [middle, hi];
  }

  private read(values: NodeJS.ArrayBufferView, at: number): number {
    try {
      return readSync(this.fd, values, at, values.byteLength - at, null);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ECONNRESET') return 0;
      throw error;
    }
  }

  private end(): never {
    this.socket.destroy();
    process.exit(0);
  }
}
