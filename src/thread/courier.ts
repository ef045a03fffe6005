import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { NodeMemory } from '../shared/node-memory.ts';
import { switchboardOf } from './switchboard.ts';
import type { Thread } from './thread.ts';

/** Carries what only Node can, such as shared buffers, between the threads of a node. An item can be collected as soon as the call that sent it returns. */
export interface Courier<Item> {
  /** It reaches only the threads that have started. */
  sendToAll(item: Item): void;
  sendTo(thread: number, item: Item): void;
  /** Calls the receiver with all that has come. */
  collect(): void;
  close(): void;
}

/** The couriers of one topic reach each other. `only` is the one other thread that has this topic, if that is known. */
export function createCourier<Item>(
  thread: Thread,
  topic: string,
  receiver: (item: Item) => void,
  only?: number,
): Courier<Item> {
  if (thread.settings.simulated) return directCourier(thread, topic, receiver);
  return switchboardOf(thread)?.courier(topic, receiver, only) ?? channelCourier(thread, topic, receiver);
}

function channelCourier<Item>(
  { settings, index }: Thread,
  topic: string,
  receiver: (item: Item) => void,
): Courier<Item> {
  const name = `untied ${topic} ${settings.epoch} ${settings.node}`;
  const channels = [name, `${name} ${index}`].map((each) => new BroadcastChannel(each));
  for (const channel of channels) {
    channel.onmessage = (event) => receiver((event as MessageEvent).data);
    channel.unref();
  }
  return {
    sendToAll: (item) => channels[0].postMessage(item),
    sendTo(thread, item) {
      // While it is open, a channel also queues what others send under its name.
      const channel = new BroadcastChannel(`${name} ${thread}`);
      channel.postMessage(item);
      channel.close();
    },
    collect() {
      for (const port of channels as unknown as MessagePort[]) {
        for (let got = receiveMessageOnPort(port); got !== undefined; got = receiveMessageOnPort(port)) {
          receiver(got.message);
        }
      }
    },
    close() {
      for (const channel of channels.splice(0)) channel.close();
    },
  };
}

type Receivers = Map<number, (item: never) => void>;

const simulatedNodes = new WeakMap<NodeMemory, Record<string, Receivers>>();

function directCourier<Item>({ memory, index }: Thread, topic: string, receiver: (item: Item) => void): Courier<Item> {
  const topics = simulatedNodes.get(memory) ?? {};
  simulatedNodes.set(memory, topics);
  topics[topic] ??= new Map();
  const receivers = topics[topic].set(index, receiver) as Map<number, typeof receiver>;
  return {
    sendToAll(item) {
      for (const [thread, receive] of receivers) if (thread !== index) receive(item);
    },
    sendTo: (thread, item) => receivers.get(thread)?.(item),
    collect() {},
    close: () => void receivers.delete(index),
  };
}
