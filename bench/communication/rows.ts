/**
 * Who talks to the other node's service thread: the bare transport, this node's service thread through its post, or
 * a worker, whose messages pass through the service thread as those of a task do.
 */
export type Sender = 'transport' | 'service' | 'worker';

export type Measure = 'round trip' | 'overhead' | 'rate' | 'bandwidth';

export const UNITS: Record<Measure, string> = {
  'round trip': 'us',
  overhead: 'us',
  rate: 'messages/s',
  bandwidth: 'MiB/s',
};

/** A median. For a round trip, `bytes` is the size of the answer. Overhead is the sender's time for one request. */
export interface Figure {
  readonly sender: Sender;
  readonly batching: boolean;
  readonly bytes: number;
  readonly measure: Measure;
  readonly value: number;
}

export interface Row extends Figure {
  readonly transport: string;
  readonly unit: string;
}
