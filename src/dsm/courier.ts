import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Thread } from '../thread/thread.ts';
import type { Backing } from './array-memory.ts';

/** Carries the backings of arrays between the threads of a node. A backing can be collected as soon as the call that sent it returns. */
export interface Courier {
  /** It reaches only the threads that have started. */
  sendToAll(backing: Backing): void;
  sendTo(thread: number, backing: Backing): void;
  /** Calls the receiver with all that has come. */
  collect(): void;
  close(): void;
}

export function createCourier(thread: Thread, receiver: (backing: Backing) => void): Courier {
  return thread.settings.simulated ? directCourier(thread, receiver) : channelCourier(thread, receiver);
}

function channelCourier({ settings, index }: Thread, receiver: (backing: Backing) => void): Courier {
  const name = `untied arrays ${settings.epoch} ${settings.node}`;
  const channels = [name, `${name} ${index}`].map((each) => new BroadcastChannel(each));
  for (const channel of channels) {
    channel.onmessage = (event) => receiver((event as MessageEvent).data);
    channel.unref();
  }
  return {
    sendToAll: (backing) => channels[0].postMessage(backing),
    sendTo(thread, backing) {
      // While it is open, a channel also queues what others send under its name.
      const channel = new BroadcastChannel(`${name} ${thread}`);
      channel.postMessage(backing);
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

const simulatedNodes = new WeakMap<NodeMemory, Map<number, (backing: Backing) => void>>();

function directCourier({ memory, index }: Thread, receiver: (backing: Backing) => void): Courier {
  const receivers = simulatedNodes.get(memory) ?? new Map<number, typeof receiver>();
  simulatedNodes.set(memory, receivers.set(index, receiver));
  return {
    sendToAll(backing) {
      for (const [thread, receive] of receivers) if (thread !== index) receive(backing);
    },
    sendTo: (thread, backing) => receivers.get(thread)?.(backing),
    collect() {},
    close: () => void receivers.delete(index),
  };
}
