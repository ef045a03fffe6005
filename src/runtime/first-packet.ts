import type { Transport, TransportListener } from '../net/transport.ts';

export interface Opened {
  readonly packet: Uint8Array;
  /** Gives its listener all else that has come, and comes. */
  readonly transport: Transport;
}

/** Takes the first packet from node 0, which says how to build the thread that will listen to the rest. */
export function takeFirstPacket(inner: Transport): Promise<Opened> {
  const early: ((listener: TransportListener) => void)[] = [];
  let listener: TransportListener | undefined;
  let isOpen = false;
  const transport: Transport = {
    node: inner.node,
    nodes: inner.nodes,
    send: (to, parts) => inner.send(to, parts),
    flush: () => inner.flush(),
    close: () => inner.close(),
    openWires: inner.openWires,
    listen(given) {
      queueMicrotask(() => {
        for (const replay of early.splice(0)) replay(given);
        listener = given;
      });
    },
  };
  return new Promise((resolve, reject) => {
    inner.listen({
      receive(from, bytes) {
        if (listener !== undefined) return listener.receive(from, bytes);
        const packet = new Uint8Array(bytes);
        if (from === 0 && !isOpen) {
          isOpen = true;
          resolve({ packet, transport });
        } else early.push((late) => late.receive(from, packet));
      },
      writable: (to) => (listener ? listener.writable(to) : early.push((late) => late.writable(to))),
      lost(node, cause) {
        if (listener !== undefined) return listener.lost(node, cause);
        early.push((late) => late.lost(node, cause));
        reject(cause);
      },
    });
  });
}
