import type { Future } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import type { Address } from '../net/address.ts';

export interface Arrival {
  readonly sender: Address;
  /** By the sender's clock. */
  readonly sentAt: number;
  readonly wasStolen: boolean;
  readonly hadStarted: boolean;
}

/** Is told what a worker does, where a trace was asked for. */
export interface Observer {
  enter(definition: Definition): void;
  /** The runtime's own task that was entered is running this one of the user's. */
  relabel(definition: Definition): void;
  leave(): void;
  blocked(definition: Definition | undefined, awaited: Future<unknown>): void;
  arrived(arrival: Arrival): void;
}
