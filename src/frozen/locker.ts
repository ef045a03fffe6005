// Only Node can carry a SharedArrayBuffer, a key and the like to another thread. Its sender may then be busy for long, so
// the service thread keeps one of each, and hands it out.
import { drive } from '../base/drive.ts';
import { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { SERVICE, serviceOf, threadOf } from '../net/address.ts';
import { type Courier, createCourier } from '../thread/courier.ts';
import type { Thread } from '../thread/thread.ts';
import { countOn, letGo, Word } from './deposits.ts';
import { DISCARD, HAND_OUT, OPEN_LOCKER, type Place } from './messages.ts';

type Item = [serial: number, native: object];

const NO_ANSWER = { answer: undefined };

/** One thread's end. It costs nothing until it is used. */
export class Locker {
  private readonly thread: Thread;
  private readonly service: number;
  /** By serial: those that have come, and those that are awaited. */
  private readonly items = new Map<number, Future<object>>();
  private openCourier: Courier<Item> | undefined = undefined;

  constructor(thread: Thread) {
    this.thread = thread;
    this.service = serviceOf(thread.settings.node);
    if (thread.index === SERVICE) this.serve();
  }

  /** Throws if Node will not clone it, as for the Blob of a file. */
  put(place: Place, native: object): void {
    const { thread, courier } = this;
    if (Atomics.load(thread.memory.region('frozen'), Word.lockerIsOpen) !== 0) {
      courier.sendTo(SERVICE, [place[1], native]);
      return;
    }
    structuredClone(native);
    countOn(thread, place);
    thread.post.request(this.service, OPEN_LOCKER, undefined).subscribe(() => {
      courier.sendTo(SERVICE, [place[1], native]);
      letGo(thread, place);
    });
  }

  /** The caller must have a count on the deposit. */
  get(serial: number): Future<object> {
    return drive(this.fetch(serial, this.courier));
  }

  close(): void {
    this.openCourier?.close();
    this.items.clear();
  }

  private get courier(): Courier<Item> {
    this.openCourier ??= createCourier(this.thread, 'natives', ([serial, native]: Item) =>
      this.itemOf(serial).resolve(native),
    );
    return this.openCourier;
  }

  private itemOf(serial: number): Future<object> {
    const item = this.items.get(serial) ?? new Future<object>();
    this.items.set(serial, item);
    return item;
  }

  private *fetch(serial: number, courier: Courier<Item>): Steps<object> {
    yield* this.thread.post.request(this.service, HAND_OUT, serial);
    courier.collect();
    const native = yield* this.itemOf(serial);
    this.items.delete(serial);
    return native;
  }

  private serve(): void {
    const { post, memory } = this.thread;
    post.serve(OPEN_LOCKER, () => {
      this.courier.collect();
      Atomics.store(memory.region('frozen'), Word.lockerIsOpen, 1);
      return NO_ANSWER;
    });
    post.serve(HAND_OUT, (serial, from) => drive(this.handOut(serial, threadOf(from))));
    post.on(DISCARD, (serial) => {
      this.courier.collect();
      this.items.delete(serial);
    });
  }

  private *handOut(serial: number, to: number): Steps<typeof NO_ANSWER> {
    this.courier.collect();
    this.courier.sendTo(to, [serial, yield* this.itemOf(serial)]);
    return NO_ANSWER;
  }
}
