import { Future, fulfilled, PENDING, REJECTED } from '../base/future.ts';
import type { Op } from '../base/op.ts';
import { cannotLeaveNode, nodeBoundIn, release, retain } from '../frozen/deposits.ts';
import { refuseToShareWhileLoading } from '../modules/loading.ts';
import { serviceOf } from '../net/address.ts';
import { receive } from '../thread/receive.ts';
import type { Scope } from '../thread/scope.ts';
import { encode } from '../values/codec.ts';
import { TAGS } from '../values/extension.ts';
import { carryOut } from './channel-queue.ts';
import { checkSendable, faultOfCapacity, sentToClosed } from './checks.ts';
import { untilClosed } from './iteration.ts';
import { BARE_ANSWER, CHANNEL_ORDER, ChannelAction, FORGET_CHANNEL, Outcome } from './messages.ts';
import { create, Delivery, makePortable, Reference, refuse, Wait } from './reference.ts';
import { homeOf, NO_PAYLOAD, type Station } from './station.ts';

/** `for await (const value of channel)` receives until it is closed and empty. */
export interface Channel<T> extends AsyncIterable<T> {
  /** Copies the value, and waits for room. Rejects if the channel is closed, or closes meanwhile. */
  send(value: T): Op<void>;
  /** Waits for the oldest value. Gives undefined once the channel is closed and empty. */
  receive(): Op<T | undefined>;
  /** Values that the channel holds can still be received. Closing again does nothing. */
  close(): Op<void>;
}

/**
 * Makes a first-in, first-out queue for many senders and receivers. A receiver sees all that the sender wrote before
 * sending. With a capacity of 0, each `send` waits for a `receive`.
 *
 * @example
 * for await (const job of jobs) work(job);
 */
export function channel<T>(capacity: number): Op<Channel<T>> {
  refuseToShareWhileLoading('channel');
  const fault = faultOfCapacity(capacity);
  return fault === undefined ? create(ChannelReference<T>, capacity, FORGET_CHANNEL) : refuse(fault);
}

const ignore = (): void => {};

class ChannelReference<T> extends Reference implements Channel<T> {
  get kind(): 'channel' {
    return 'channel';
  }

  send(value: T): Future<void> {
    return this.attempt((station) => {
      checkSendable(value, Future);
      const { thread } = station;
      const bytes = encode(value, 'message');
      const nodeBound = thread.settings.nodes > 1 ? nodeBoundIn(bytes) : undefined;
      if (nodeBound !== undefined)
        throw new TypeError(`A channel reaches every node, but ${cannotLeaveNode(nodeBound)}`);
      retain(thread, bytes);
      const ticket = station.newTicket();
      const outcome = this.order(station, ChannelAction.send, ticket, bytes, ignore);
      if (outcome === Outcome.done) return fulfilled(undefined);
      if (outcome === Outcome.closed) {
        release(thread, bytes);
        throw sentToClosed();
      }
      const wait = new Delivery('a send to', this, () => this.withdraw(station, ticket));
      station.expect(ticket, (answer, _payload, error) => {
        if (answer === Outcome.done) return wait.resolve();
        release(thread, bytes);
        if (wait.isCancelled) wait.abandon();
        else wait.reject(answer === Outcome.closed ? sentToClosed() : error);
      });
      return wait;
    });
  }

  receive(): Future<T | undefined> {
    return this.attempt((station) => {
      const { thread } = station;
      const ticket = station.newTicket();
      let result: Future<unknown> | undefined;
      const outcome = this.order(station, ChannelAction.receive, ticket, NO_PAYLOAD, (bytes) => {
        result = receive(thread, bytes, () => thread.scope());
        if (result.state !== PENDING) return release(thread, bytes);
        const wait = new Wait('a receive from', this, ignore);
        this.deliver(station, wait, result, bytes);
        result = wait;
      });
      if (outcome === Outcome.pending) result = this.awaitValue(station, ticket, thread.scope());
      return (result ?? fulfilled(undefined)) as Future<T | undefined>;
    });
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return untilClosed(() => this.receive());
  }

  close(): Future<void> {
    return this.perform((station) => this.orderAndConfirm(station, ChannelAction.close, NO_PAYLOAD));
  }

  private awaitValue(station: Station, ticket: number, scope: Scope): Future<unknown> {
    const wait = new Wait('a receive from', this, () => this.withdraw(station, ticket));
    station.expect(ticket, (outcome, bytes, error) => {
      if (outcome === Outcome.value)
        this.deliver(
          station,
          wait,
          receive(station.thread, bytes, () => scope),
          bytes,
        );
      else if (wait.isCancelled) wait.abandon();
      else if (outcome === Outcome.closed) wait.resolve(undefined);
      else wait.reject(error);
    });
    return wait;
  }

  /** Decoding may have to load a module. If the wait is cancelled by the time it is done, the value goes back. */
  private deliver(station: Station, wait: Wait<unknown>, decoded: Future<unknown>, bytes: Uint8Array): void {
    const kept = decoded.state === PENDING ? new Uint8Array(bytes) : bytes;
    decoded.subscribe(() => {
      if (!wait.isCancelled) {
        release(station.thread, kept);
        return wait.settle(decoded.state, decoded.value);
      }
      const returned = this.orderAndConfirm(station, ChannelAction.putBack, kept);
      returned.subscribe(() => (returned.state === REJECTED ? wait.reject(returned.value) : wait.abandon()));
    });
  }

  private withdraw(station: Station, ticket: number): void {
    this.order(station, ChannelAction.withdraw, ticket, NO_PAYLOAD, ignore);
  }

  private orderAndConfirm(station: Station, action: ChannelAction, payload: Uint8Array): Future<void> {
    const ticket = station.newTicket();
    if (this.order(station, action, ticket, payload, ignore) === Outcome.done) return fulfilled(undefined);
    const confirmed = new Future<void>();
    station.expect(ticket, (outcome, _payload, error) =>
      outcome === Outcome.done ? confirmed.resolve() : confirmed.reject(error),
    );
    return confirmed;
  }

  private order(
    station: Station,
    action: ChannelAction,
    ticket: number,
    payload: Uint8Array,
    take: (bytes: Uint8Array) => void,
  ): Outcome {
    const { post } = station.thread;
    const order = { action, id: this.id, capacity: this.size, ticket };
    const home = homeOf(this.id);
    if (home === station.node) return carryOut(station, order, post.address, payload, take);
    post.send(serviceOf(home), CHANNEL_ORDER, order, payload);
    return Outcome.pending;
  }
}

makePortable(ChannelReference, TAGS.channel);

export function serveChannels(station: Station): void {
  const { post } = station.thread;
  post.on(CHANNEL_ORDER, (order, from, payload) => {
    const { ticket } = order;
    try {
      // What this thread sends to another node is read later, so it must not lie in a packet or in the heap.
      let value = NO_PAYLOAD;
      const outcome = carryOut(station, order, from, new Uint8Array(payload), (bytes) => {
        value = new Uint8Array(bytes);
      });
      if (outcome !== Outcome.pending) station.answer(from, ticket, outcome, value);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      post.send(from, BARE_ANSWER, { ticket, outcome: Outcome.failed, detail: error });
    }
  });
}
