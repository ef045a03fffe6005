import type { Transport } from '../net/transport.ts';
import type { BufferSizes } from '../net/transports/envelopes.ts';
import type { Lines } from '../net/transports/lines.ts';
import type { Pacer } from '../net/transports/pacer.ts';
import type { Code } from './greeting.ts';
import type { Order } from './regroup.ts';

export interface ClusterTransport extends Transport {
  /** This node has failed: every peer's listener gets `lost` with the cause. Under MPI it ends the whole job. */
  abort(cause: unknown): Promise<void>;
  /** Call once the service thread is assembled, with `servicePacer`. Without it all works, but answers later. */
  paceBy(pacer: Pacer): void;
}

export interface ConnectOptions<Welcome> {
  /** What node 0 hands to every node. It travels as JSON. */
  readonly welcome?: Welcome;
  /** A file that both node 0 and another node list must have one hash, or the job does not start. */
  readonly code?: Code;
  /** Node 0 is ready for the others on this port. */
  readonly onListening?: (port: number) => void;
  /** Gives up joining; `connect` then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly sizes?: BufferSizes;
}

export interface Connection<Welcome> {
  readonly transport: ClusterTransport;
  readonly welcome: Welcome;
  /** Resolves when node 0 has closed in order. */
  readonly ended: Promise<void>;
  /** Only over TCP. */
  readonly lines?: Lines<Order>;
}
