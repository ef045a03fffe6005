import { drive } from '../base/drive.ts';
import { type Future, fulfilled, PENDING } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { serviceOf } from '../net/address.ts';
import { receive } from '../thread/receive.ts';
import type { Scope } from '../thread/scope.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { decodeWhole, encodeWhole } from '../values/codec.ts';
import { type Family, freezeAsFamily, type Membership, membershipOf, nativeMembershipOf } from '../values/families.ts';
import { bytesOf, cannotLeaveNode, countOn, createDeposit, letGo, nextSerial } from './deposits.ts';
import { Locker } from './locker.ts';
import { DROP, FETCH, type Locator, type Place } from './messages.ts';

/** A reference may still be on its way when its family is dropped. */
const DROPS_REMEMBERED = 4096;
const NO_BYTES = new Uint8Array(0);

/** What a thread has for a family. It does not keep the family alive. */
class Holding {
  /** The last is the one that it is sent under. */
  readonly ids: number[] = [];
  /** Whether this thread gave it that id, and so must tell the others when it is gone. */
  isOwner = false;
  /** Whether the thread that did has lost it. */
  isOrphan = true;
  place: Place | undefined = undefined;
  locator: Locator | undefined = undefined;
}

export const depotSlot = threadSlot<Depot>();

/** The families that one thread has sent or received. See README.md. */
export class Depot {
  private readonly thread: Thread;
  private readonly locker: Locker;
  private readonly holdings = new WeakMap<Family, Holding>();
  private readonly byId = new Map<number, WeakRef<Family>>();
  /** Copies that stay for as long as their owner has the family, used or not. */
  private readonly kept = new Map<number, Family>();
  private readonly arriving = new Map<number, Future<Family>>();
  private readonly dropped = new Set<number>();
  private readonly collector = new FinalizationRegistry<Holding>((holding) => this.end(holding));
  private isClosed = false;

  constructor(thread: Thread) {
    this.thread = thread;
    this.locker = new Locker(thread);
    thread.post.on(DROP, (id) => this.drop(id));
  }

  /** Says where the family can be got. That holds while this thread has it. */
  locate(family: Family): Locator {
    const holding = this.holdingOf(family);
    holding.place ??= this.deposit(family);
    if (holding.isOrphan) {
      this.name(family, nextSerial(this.thread));
      holding.isOwner = true;
    }
    holding.locator ??= [holding.ids.at(-1) as number, this.thread.settings.node, ...holding.place, family.nodeBound];
    return holding.locator;
  }

  find([id]: Locator): Family | undefined {
    return this.kept.get(id) ?? this.byId.get(id)?.deref();
  }

  obtain(locator: Locator): Future<Family> {
    const [id] = locator;
    const known = this.find(locator);
    if (known !== undefined) return fulfilled(known);
    const arrival = this.arriving.get(id) ?? drive(this.fetch(locator));
    if (arrival.state === PENDING) {
      this.arriving.set(id, arrival);
      arrival.subscribe(() => this.arriving.delete(id));
    }
    return arrival;
  }

  /** Does what the collector does once the family is gone. A simulation has no collector. */
  lose(family: Family): void {
    this.end(this.holdingOf(family));
    this.holdings.delete(family);
  }

  close(): void {
    this.isClosed = true;
    this.kept.clear();
    this.locker.close();
  }

  private holdingOf(family: Family): Holding {
    let holding = this.holdings.get(family);
    if (holding === undefined) {
      holding = new Holding();
      this.holdings.set(family, holding);
      if (!this.thread.settings.simulated) this.collector.register(family, holding);
    }
    return holding;
  }

  private name(family: Family, id: number): void {
    const holding = this.holdingOf(family);
    holding.ids.push(id);
    holding.isOrphan = this.dropped.has(id);
    holding.locator = undefined;
    this.byId.set(id, new WeakRef(family));
  }

  private deposit(family: Family): Place {
    const { thread } = this;
    const place = createDeposit(thread, family.isNative ? NO_BYTES : takeEncoding(family));
    try {
      if (family.isNative) this.locker.put(place, family.members[0] as object);
    } catch (error) {
      letGo(thread, place);
      throw error;
    }
    return place;
  }

  private *fetch([id, node, pointer, serial, nodeBound]: Locator): Steps<Family> {
    const { thread } = this;
    const place: Place = [pointer, serial];
    const isNear = node === thread.settings.node;
    if (!isNear && nodeBound !== undefined)
      throw new TypeError(`A value cannot cross nodes: ${cannotLeaveNode(nodeBound)}`);
    const family = yield* isNear ? this.copyNear(place, nodeBound) : this.copyFrom(node, place);
    this.name(family, id);
    if (!this.dropped.has(id)) this.kept.set(id, family);
    return family;
  }

  private *copyNear(place: Place, nodeBound: string | undefined): Steps<Family> {
    const { thread } = this;
    if (!countOn(thread, place)) throw gone();
    try {
      const bytes = bytesOf(thread, place);
      const family = yield* bytes.length > 0 ? this.thaw(bytes, nodeBound) : this.takeNative(place);
      const holding = this.holdingOf(family);
      if (holding.place === undefined && countOn(thread, place)) holding.place = place;
      return family;
    } finally {
      letGo(thread, place);
    }
  }

  private *copyFrom(node: number, place: Place): Steps<Family> {
    const { answer, payload } = yield* this.thread.post.request(serviceOf(node), FETCH, place);
    if (!answer) throw gone();
    return yield* this.thaw(payload, undefined);
  }

  private *thaw(bytes: Uint8Array, nodeBound: string | undefined): Steps<Family> {
    return freezeAsFamily(yield* receive(this.thread, bytes, noScope, decodeWhole), nodeBound);
  }

  private *takeNative([, serial]: Place): Steps<Family> {
    const native = yield* this.locker.get(serial);
    return ((membershipOf(native) ?? nativeMembershipOf(native)) as Membership).family;
  }

  private drop(id: number): void {
    const family = this.kept.get(id);
    const holding = family && this.holdings.get(family);
    if (holding?.ids.at(-1) === id) holding.isOrphan = true;
    this.kept.delete(id);
    if (this.dropped.add(id).size > DROPS_REMEMBERED) this.dropped.delete(this.dropped.values().next().value as number);
  }

  private end({ ids, isOwner, place }: Holding): void {
    if (this.isClosed) return;
    // A newer copy may have the id by now.
    for (const id of ids) if (this.thread.settings.simulated || !this.byId.get(id)?.deref()) this.byId.delete(id);
    if (place !== undefined) letGo(this.thread, place);
    if (isOwner) this.thread.post.broadcast(DROP, ids.at(-1) as number);
  }
}

function takeEncoding(family: Family): Uint8Array {
  const { encoding } = family;
  family.encoding = undefined;
  if (encoding !== undefined) return encoding;
  const { bytes, members } = encodeWhole(family.members[0] as object, family);
  if (members.length === family.members.length && members.every((member, i) => member === family.members[i]))
    return bytes;
  throw new TypeError(
    'A Map, a Set or the like in a frozen value was changed after freeze(). untied check says where.',
  );
}

function gone(): Error {
  return new Error(
    'A frozen value was gone before it arrived: the handle or the message that held it had been let go.',
  );
}

function noScope(): Scope {
  throw new TypeError('A frozen value cannot hold a view.');
}
