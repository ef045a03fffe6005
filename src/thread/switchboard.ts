// Couriers for Bun and Deno, where only a MessagePort can be read without a turn of the event loop.
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Courier } from './courier.ts';
import type { Thread } from './thread.ts';

/** One thread's ends, by the thread at the other end. */
export type Ports = (MessagePort | undefined)[];

const switchboards = new WeakMap<NodeMemory, Switchboard[]>();

/** A channel between each two threads of a node. */
export function connectAll(threads: number): Ports[] {
  const ports = Array.from({ length: threads }, (): Ports => []);
  for (let a = 0; a < threads; a++) {
    for (let b = 0; b < a; b++) ({ port1: ports[a][b], port2: ports[b][a] } = new MessageChannel());
  }
  return ports;
}

/** Call it before the thread is assembled. What is sent to all is not kept for a thread that has yet to start. */
export function usePorts(
  memory: NodeMemory,
  index: number,
  ports: Ports,
  hasStarted: (thread: number) => boolean,
): void {
  const ofNode = switchboards.get(memory) ?? [];
  ofNode[index] = new Switchboard(ports, hasStarted);
  switchboards.set(memory, ofNode);
}

export function switchboardOf({ memory, index }: Thread): Switchboard | undefined {
  return switchboards.get(memory)?.[index];
}

class Switchboard {
  private readonly ports: Ports;
  private readonly hasStarted: (thread: number) => boolean;
  private readonly receivers = new Map<string, (item: never) => void>();

  constructor(ports: Ports, hasStarted: (thread: number) => boolean) {
    this.ports = ports;
    this.hasStarted = hasStarted;
  }

  courier<Item>(topic: string, receiver: (item: Item) => void, only: number | undefined): Courier<Item> {
    const { ports, receivers } = this;
    const sendTo = (thread: number, item: Item): void => ports[thread]?.postMessage([topic, item]);
    receivers.set(topic, receiver);
    return {
      sendTo,
      sendToAll: (item) => {
        for (const thread of only === undefined ? ports.keys() : [only])
          if (this.hasStarted(thread)) sendTo(thread, item);
      },
      collect: () => this.collect(),
      close() {
        receivers.delete(topic);
        if (receivers.size === 0) for (const port of ports.splice(0)) port?.close();
      },
    };
  }

  private collect(): void {
    for (const port of this.ports) {
      for (let got = port && receiveMessageOnPort(port); got; got = receiveMessageOnPort(port as MessagePort)) {
        const [topic, item] = got.message as [string, never];
        this.receivers.get(topic)?.(item);
      }
    }
  }
}
