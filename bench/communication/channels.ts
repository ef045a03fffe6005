import { Future } from '../../dist/base/future.js';
import { addressOf, SERVICE } from '../../dist/net/address.js';
import type { Kind, Post } from '../../dist/net/post.js';
import type { Transport } from '../../dist/net/transport.js';
import { type Channel, SIZES, SOURCE } from './series.ts';

const FETCH: Kind<number, undefined> = { id: 1, name: 'fetch' };
const PUSH: Kind<undefined> = { id: 2, name: 'push' };
const SERVER = 1;
const PARTS = new Map(SIZES.map((bytes) => [bytes, [SOURCE.subarray(0, bytes)]]));

function partsOf(bytes: number): Uint8Array[] {
  return PARTS.get(bytes) as Uint8Array[];
}

export function postChannel(post: Post): Channel {
  post.serve(FETCH, (bytes) => ({ answer: undefined, payload: partsOf(bytes) }));
  post.on(PUSH, () => {});
  const server = addressOf(SERVER, SERVICE);
  return {
    fetch: (bytes) => post.request(server, FETCH, bytes),
    push: (bytes) => post.send(server, PUSH, undefined, partsOf(bytes)),
  };
}

/** A request is a packet of one byte, the index of the size that it wants. Without batching, each packet is flushed. */
export function bareChannel(transport: Transport, batching: boolean, fail: (cause: Error) => void): Channel {
  const requests = new Map(SIZES.map((bytes, index) => [bytes, [Uint8Array.of(index)]]));
  const open: Future<void>[] = [];
  transport.listen({
    receive(from, packet) {
      if (from === SERVER) return open.shift()?.resolve();
      if (packet.length > 1) return;
      transport.send(from, partsOf(SIZES[packet[0]]));
      transport.flush();
    },
    writable() {},
    lost: (_node, cause) => fail(cause),
  });
  return {
    fetch(bytes) {
      const answer = new Future<void>();
      open.push(answer);
      transport.send(SERVER, requests.get(bytes) as Uint8Array[]);
      transport.flush();
      return answer;
    },
    push(bytes) {
      transport.send(SERVER, partsOf(bytes));
      if (!batching) transport.flush();
    },
  };
}
