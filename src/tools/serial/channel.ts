import { Fifo } from '../../base/fifo.ts';
import { checkSendable, faultOfCapacity, sentToClosed } from '../../sync/checks.ts';
import { untilClosed } from '../../sync/iteration.ts';
import { throwIfCancelled } from './calls.ts';
import { copyOf, passByReference } from './copy.ts';
import { watcher } from './flow.ts';
import { SerialOp } from './op.ts';
import { answer, attempt, newWait, nextWaiter, perform } from './waits.ts';

export function channel(capacity: number): SerialOp<SerialChannel> {
  return perform(() => {
    const fault = faultOfCapacity(capacity);
    if (fault !== undefined) throw fault;
    return new SerialChannel(capacity, watcher.siteOf());
  });
}

interface Message {
  readonly value: unknown;
  readonly mark: unknown;
}

/** A receive comes after its send, or after the close. Waiting for room orders no memory. */
class SerialChannel {
  readonly #name: string;
  readonly #held = new Fifo<Message>();
  readonly #receivers = new Fifo<{ op: SerialOp<unknown> }>();
  readonly #senders = new Fifo<{ op: SerialOp<void>; message: Message }>();
  #room: number;
  #closing: Message | undefined;

  constructor(capacity: number, site: string) {
    this.#room = capacity;
    this.#name = `the channel made at ${site}`;
  }

  send(value: unknown): SerialOp<void> {
    return attempt(() => {
      throwIfCancelled(false);
      checkSendable(value, SerialOp);
      if (this.#closing !== undefined) throw sentToClosed();
      const message = { value: copyOf(value, 'message'), mark: watcher.mark() };
      const receiver = nextWaiter(this.#receivers);
      if (receiver !== undefined) receiver.op.settle(false, message.value, message.mark);
      else if (this.#room > 0) this.#hold(message);
      else {
        const op = newWait<void>(`a send to ${this.#name}`, true);
        this.#senders.push({ op, message });
        return op;
      }
      return answer<void>(undefined);
    });
  }

  receive(): SerialOp<unknown> {
    return attempt(() => {
      throwIfCancelled(false);
      const sender = nextWaiter(this.#senders);
      sender?.op.settle(false, undefined);
      if (sender !== undefined) this.#hold(sender.message);
      const message = this.#held.shift() ?? this.#closing;
      if (message === undefined) {
        const op = newWait(`a receive from ${this.#name}`);
        this.#receivers.push({ op });
        return op;
      }
      this.#room++;
      return answer(message.value, message.mark);
    });
  }

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return untilClosed(() => this.receive());
  }

  close(): SerialOp<void> {
    return attempt(() => {
      this.#closing ??= { value: undefined, mark: watcher.mark() };
      while (this.#receivers.length > 0) this.#receivers.shift()?.op.settle(false, undefined, this.#closing.mark);
      while (this.#senders.length > 0) this.#senders.shift()?.op.settle(true, sentToClosed());
      return answer<void>(undefined);
    });
  }

  #hold(message: Message): void {
    this.#held.push(message);
    this.#room--;
  }
}

passByReference(SerialChannel);
