// Only Node can carry a SharedArrayBuffer, a key and the like to another thread. Its sender may then be busy for long, so
// the service thread keeps one of each, and hands it out.
import { drive } from '../base/drive.ts';
import { FULFILLED, Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { SERVICE, serviceOf, threadOf } from '../net/address.ts';
import { type Courier, createCourier } from '../thread/courier.ts';
import type { Thread } from '../thread/thread.ts';
import { countOn, letGo } from './deposits.ts';
import { DISCARD, HAND_OUT, OPEN_LINE, type Place } from './messages.ts';

type Item = [serial: number, native: object];

const NO_ANSWER = { answer: undefined };

/** One thread's end. It costs nothing until it is used. */
export class Locker {
  private readonly thread: Thread;
  private readonly service: number;
  /** By serial: those that have come, and those that are awaited. */
  private readonly items = new Map<number, Future<object>>();
  /** Node clones a key or a Blob for one receiver only, so each thread has a line of its own to the service thread. */
  private readonly lines = new Map<number, Courier<Item>>();
  private opening: Future<unknown> | undefined = undefined;

  constructor(thread: Thread) {
    this.thread = thread;
    this.service = serviceOf(thread.settings.node);
    if (thread.index === SERVICE) this.serve();
  }

  /** Throws if Node will not clone it, as for the Blob of a file. */
  put(place: Place, native: object): void {
    const { thread } = this;
    const line = this.lineOf(thread.index);
    this.opening ??= thread.post.request(this.service, OPEN_LINE, undefined);
    if (this.opening.state === FULFILLED) {
      line.sendToAll([place[1], native]);
      return;
    }
    structuredClone(native);
    countOn(thread, place);
    this.opening.subscribe(() => {
      line.sendToAll([place[1], native]);
      letGo(thread, place);
    });
  }

  /** The caller must have a count on the deposit. */
  *get(serial: number): Steps<object> {
    const line = this.lineOf(this.thread.index);
    yield* this.thread.post.request(this.service, HAND_OUT, serial);
    line.collect();
    const native = yield* this.itemOf(serial);
    this.items.delete(serial);
    return native;
  }

  close(): void {
    for (const line of this.lines.values()) line.close();
    this.items.clear();
  }

  private lineOf(thread: number): Courier<Item> {
    const receive = ([serial, native]: Item): void => this.itemOf(serial).resolve(native);
    const other = this.thread.index === SERVICE ? thread : SERVICE;
    const line = this.lines.get(thread) ?? createCourier(this.thread, `natives of ${thread}`, receive, other);
    this.lines.set(thread, line);
    return line;
  }

  private itemOf(serial: number): Future<object> {
    const item = this.items.get(serial) ?? new Future<object>();
    this.items.set(serial, item);
    return item;
  }

  private serve(): void {
    const { post } = this.thread;
    post.serve(OPEN_LINE, (_fields, from) => {
      this.lineOf(threadOf(from));
      return NO_ANSWER;
    });
    post.serve(HAND_OUT, (serial, from) => drive(this.handOut(serial, threadOf(from))));
    post.on(DISCARD, (serial) => {
      this.collect();
      this.items.delete(serial);
    });
  }

  private *handOut(serial: number, to: number): Steps<typeof NO_ANSWER> {
    this.collect();
    this.lineOf(to).sendToAll([serial, yield* this.itemOf(serial)]);
    return NO_ANSWER;
  }

  private collect(): void {
    for (const line of this.lines.values()) line.collect();
  }
}
