import type { BufferSizes } from '../envelopes.ts';
import { Link, type Wire } from '../link.ts';
import { type Arrival, MpiError, type Slot, type World } from './world.ts';

interface Transfer {
  readonly request: Slot;
  /** Held so that the memory outlives the request, even one that never ends. */
  readonly bytes: Uint8Array;
  readonly length: number;
}

export interface WireOwner {
  /** A message of this length has started or finished, so the wire needs polling. */
  moved(wire: RankWire, length: number): void;
}

/** The stream of bytes to and from one rank. Each piece is one MPI message, and MPI keeps them in order. */
export class RankWire implements Wire {
  readonly link: Link;
  unsent = 0;
  private readonly rank: number;
  private readonly world: World;
  private readonly owner: WireOwner;
  private readonly sends: Transfer[] = [];
  private readonly arrivals: Arrival[] = [];
  private receiving: Transfer | undefined = undefined;
  private isDestroyed = false;

  constructor(rank: number, world: World, owner: WireOwner, sizes: BufferSizes) {
    this.rank = rank;
    this.world = world;
    this.owner = owner;
    this.link = new Link(this, sizes);
  }

  get isBusy(): boolean {
    return !this.isDestroyed && (this.unsent > 0 || this.receiving !== undefined || this.arrivals.length > 0);
  }

  write(pieces: readonly Uint8Array[]): void {
    try {
      for (const bytes of pieces) {
        this.sends.push({ request: this.world.startSend(this.rank, bytes), bytes, length: bytes.length });
        this.unsent += bytes.length;
        this.owner.moved(this, bytes.length);
      }
    } catch (error) {
      // Later, so that no listener runs inside a flush.
      this.isDestroyed = true;
      queueMicrotask(() => this.endFor(error));
    }
  }

  arrive(arrival: Arrival): void {
    if (this.isDestroyed) return;
    this.arrivals.push(arrival);
    this.owner.moved(this, arrival.length);
  }

  progress(): void {
    try {
      this.finishSends();
      this.receive();
    } catch (error) {
      this.endFor(error);
    }
  }

  destroy(): void {
    this.isDestroyed = true;
  }

  private finishSends(): void {
    let done = 0;
    while (!this.isDestroyed && done < this.sends.length && this.world.isDone(this.sends[done].request)) {
      const { length } = this.sends[done++];
      this.unsent -= length;
      this.owner.moved(this, length);
    }
    if (done === 0) return;
    this.sends.splice(0, done);
    this.link.written();
  }

  private receive(): void {
    while (!this.isDestroyed) {
      if (this.receiving === undefined) {
        const arrival = this.arrivals.shift();
        if (arrival === undefined) return;
        const bytes = this.link.reader.room(arrival.length);
        this.receiving = { request: this.world.startReceive(arrival, bytes), bytes, length: arrival.length };
      }
      const { request, length } = this.receiving;
      if (!this.world.isDone(request)) return;
      this.receiving = undefined;
      this.owner.moved(this, length);
      this.link.filled(length);
    }
  }

  private endFor(error: unknown): void {
    if (!(error instanceof MpiError)) throw error;
    this.link.end(error.message);
  }
}
