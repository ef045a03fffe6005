import { Future, fulfilled, PENDING } from '../base/future.ts';
import type { Op } from '../base/op.ts';
import { refuseToShareWhileLoading } from '../modules/loading.ts';
import { serviceOf } from '../net/address.ts';
import { TAGS } from '../values/extension.ts';
import { forgetOnNode, useOnNode, withdrawOnNode } from './barrier-on-node.ts';
import { checkPhase, faultOfParties } from './checks.ts';
import { BARRIER_ORDER, type BarrierOrder, FORGET_ARRIVALS, FORGET_BARRIER, Outcome } from './messages.ts';
import { create, makePortable, OpenWait, Reference, refuse } from './reference.ts';
import type { Hearer, Station } from './station.ts';

export interface Barrier {
  /** Arrives without waiting for the others, and gives the phase. Phases count from 0. */
  arrive(): Op<number>;
  /** Waits for the end of a phase that `arrive` gave. With no phase, it arrives and waits. */
  wait(phase?: number): Op<void>;
}

/**
 * Makes a reusable meeting point. A phase ends with every `parties` arrivals, and whoever waited for it then sees
 * all that each party wrote before arriving.
 *
 * @example
 * const phase = await meeting.arrive();
 * workThatNeedsNobodyElse();
 * await meeting.wait(phase);
 */
export function barrier(parties: number): Op<Barrier> {
  refuseToShareWhileLoading('barrier');
  const fault = faultOfParties(parties);
  return fault === undefined ? create(BarrierReference, parties, FORGET_BARRIER) : refuse(fault);
}

class BarrierReference extends Reference implements Barrier {
  get kind(): 'barrier' {
    return 'barrier';
  }

  arrive(): Future<number> {
    return this.attempt((station) => {
      const ticket = station.newTicket();
      const phase = this.order(station, 'arrive', ticket);
      if (phase !== undefined) return fulfilled(phase);
      const numbered = new Future<number>();
      station.expect(ticket, (_outcome, _payload, answer) => numbered.resolve(answer as number));
      return numbered;
    });
  }

  wait(phase?: number): Future<void> {
    return this.attempt((station) => {
      checkPhase(phase, Future);
      const ticket = station.newTicket();
      if (this.order(station, phase ?? 'pass', ticket) !== undefined) return fulfilled(undefined);
      const wait = new PhaseWait(this, station, ticket);
      station.expect(ticket, wait);
      return wait;
    });
  }

  /** Gives the phase, or undefined if an answer will come. */
  private order(station: Station, action: BarrierOrder['action'], ticket: number): number | undefined {
    const { post, settings } = station.thread;
    const order = { id: this.id, parties: this.size, ticket, action };
    if (settings.nodes === 1) return useOnNode(station, order);
    post.send(serviceOf(station.node), BARRIER_ORDER, order);
    return undefined;
  }
}

makePortable(BarrierReference, TAGS.barrier);

export function forgetBarrier(station: Station, id: number): void {
  const { post, settings } = station.thread;
  if (settings.nodes === 1) forgetOnNode(station, id);
  else post.send(serviceOf(station.node), FORGET_ARRIVALS, id);
}

/** Every task of a program may be waiting at once, so this is one object, with no closure. */
class PhaseWait extends OpenWait<void> implements Hearer {
  private readonly station: Station;
  private readonly ticket: number;

  constructor(barrier: BarrierReference, station: Station, ticket: number) {
    super(barrier);
    this.station = station;
    this.ticket = ticket;
  }

  hear(outcome: Outcome, _payload: Uint8Array, error: unknown): void {
    if (outcome === Outcome.done) this.resolve();
    else this.reject(error);
  }

  /** The arrival stands, since the others may have counted on it. */
  override cancel(reason: unknown): void {
    if (this.state !== PENDING) return;
    this.station.forget(this.ticket);
    withdrawOnNode(this.station, this.object.id, this.ticket);
    this.reject(reason);
  }

  override describe(): string {
    return `the other parties of ${this.object.name}`;
  }
}
