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
  /** What was entered is now running this body of a loop, or is back from one. Gives what it ran before. */
  relabel(definition: Definition): Definition | undefined;
  leave(): void;
  blocked(definition: Definition | undefined, awaited: Future<unknown>): void;
  arrived(arrival: Arrival): void;
}
