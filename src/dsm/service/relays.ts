import { drive } from '../../base/drive.ts';
import { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { serviceOf } from '../../net/address.ts';
import type { Reply } from '../../net/post.ts';
import type { Thread } from '../../thread/thread.ts';
import { Signal } from '../futures.ts';
import { type Grant, RELAY } from '../messages.ts';
import type { ReceivedQuery } from '../queries.ts';
import type { Relaying } from './core/router.ts';
import type { Segment, Sharing } from './core/segment.ts';

const LEAST_BYTES = 2048;
const SOLE_READERS = 3;
const FAN_OUT = 3;
/** In milliseconds. A reader keeps the bytes for much longer than the owner names it as their source. */
const TREE_TIME = 250;
const KEEPING_TIME = 1000;
const MOST_KEPT_BYTES = 32 * 2 ** 20;

/** The nodes that have made one and the same request of late. */
interface Audience {
  readonly request: string;
  readonly since: number;
  readonly readers: Set<number>;
  /** Those that pass the bytes on, level by level. */
  readonly tree: { readonly node: number; readonly serial: number }[];
}

/** What this node keeps for the other readers of one owner, by the serial numbers of its grants. */
class Shelf {
  readonly bytes = new Map<number, Future<Uint8Array | undefined>>();
  readonly granted = new Signal();
  lastSerial = 0;
}

/** Where many nodes fetch the same bytes at once, most get them from each other, so that the owner's link keeps up. */
export class Relays implements Relaying {
  private readonly thread: Thread;
  /** For requests that begin with that page. */
  private readonly audiences = new WeakMap<Sharing, Audience>();
  private readonly lastSerials = new Map<number, number>();
  private readonly shelves = new Map<number, Shelf>();
  private keptBytes = 0;

  constructor(thread: Thread) {
    this.thread = thread;
    thread.post.serve(RELAY, ([owner, serial]) => drive(this.passOn(this.shelfOf(owner), serial)));
  }

  /** How many readers the owner serves before it begins a tree. */
  soleReaders(bytes: number): number {
    return bytes < LEAST_BYTES ? Number.POSITIVE_INFINITY : SOLE_READERS;
  }

  /** Equal for two requests only if the bytes that answered the earlier will do for the later. */
  nameOf(segment: Segment, queries: readonly ReceivedQuery[]): string {
    return queries.map(({ page, from, to }) => [from, to, segment.moves[page], segment.versions[page]]).join();
  }

  grant(segment: Segment, queries: readonly ReceivedQuery[], bytes: number, node: number): Grant | undefined {
    const { settings, clock } = this.thread;
    const soleReaders = this.soleReaders(bytes);
    const sharing = segment.sharing.get(queries[0].page);
    if (sharing === undefined || settings.nodes - 1 < soleReaders + 2) return undefined;
    const request = this.nameOf(segment, queries);
    let audience = this.audiences.get(sharing);
    if (audience?.request !== request || clock.now() > audience.since + TREE_TIME) {
      audience = { request, since: clock.now(), readers: new Set(), tree: [] };
      this.audiences.set(sharing, audience);
    }
    const { readers, tree } = audience;
    // One that asks again may have been refused by its source.
    if (readers.has(node) || readers.add(node).size <= soleReaders) return undefined;
    const serial = (this.lastSerials.get(node) ?? 0) + 1;
    const source = tree.length === 0 ? undefined : tree[Math.floor((tree.length - 1) / FAN_OUT)];
    this.lastSerials.set(node, serial);
    tree.push({ node, serial });
    return { serial, source };
  }

  accept(owner: number, { serial, source }: Grant, payload: Uint8Array): Future<Uint8Array | undefined> {
    const shelf = this.shelfOf(owner);
    const { post } = this.thread;
    const bytes = new Future<Uint8Array | undefined>();
    const keep = (taken: Uint8Array): void => {
      bytes.resolve(taken.length === 0 ? undefined : new Uint8Array(taken));
      this.forgetLater(shelf, serial, taken.length);
    };
    shelf.bytes.set(serial, bytes);
    shelf.lastSerial = serial;
    shelf.granted.raise();
    if (source === undefined) keep(payload);
    else {
      const reply = post.request(serviceOf(source.node), RELAY, [owner, source.serial]);
      reply.subscribe(() => keep(reply.take().payload));
    }
    return bytes;
  }

  /** The request may have overtaken the owner's answer to this node. */
  private *passOn(shelf: Shelf, serial: number): Steps<Reply<undefined>> {
    while (shelf.lastSerial < serial) yield* shelf.granted.next();
    const kept = shelf.bytes.get(serial);
    return { answer: undefined, payload: kept && (yield* kept) };
  }

  private forgetLater(shelf: Shelf, serial: number, length: number): void {
    const forget = (): void => {
      shelf.bytes.delete(serial);
      this.keptBytes -= length;
    };
    this.keptBytes += length;
    if (this.keptBytes > MOST_KEPT_BYTES) forget();
    else this.thread.clock.after(KEEPING_TIME, forget);
  }

  private shelfOf(owner: number): Shelf {
    const shelf = this.shelves.get(owner) ?? new Shelf();
    this.shelves.set(owner, shelf);
    return shelf;
  }
}
