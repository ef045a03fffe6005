// In a cluster, each node's service thread speaks for the node's parties. README.md has the protocol.
import { type Address, serviceOf } from '../net/address.ts';
import type { Post } from '../net/post.ts';
import { phaseNotBegun } from './barrier-on-node.ts';
import {
  ARRIVALS,
  type Arrivals,
  BARE_ANSWER,
  BARRIER_ORDER,
  type BarrierOrder,
  END_QUOTA,
  FORGET_PARTIES,
  Outcome,
  PHASE_ENDED,
  PHASE_UNKNOWN,
  type PhaseNews,
  WATCH_PHASE,
} from './messages.ts';
import { homeOf } from './station.ts';

interface Party {
  readonly address: Address;
  readonly ticket: number;
}

class Agent {
  /** This node has heard of the end of every phase below this, and has acquired since. */
  private ended = 0;
  /** The node's arrivals whose phase has not ended, oldest first. One that does not wait is undefined. */
  private readonly arrived: (Party | undefined)[] = [];
  /** How many of the last of those the home has not been told of. */
  private held = 0;
  /** Arrivals are held until there are this many. 0 is no quota. */
  private quota = 0;
  private quotaPhase = 0;
  private watchers: Map<number, Party[]> | undefined = undefined;
  private readonly post: Post;
  private readonly id: number;
  private readonly parties: number;

  constructor(post: Post, id: number, parties: number) {
    this.post = post;
    this.id = id;
    this.parties = parties;
  }

  take(action: BarrierOrder['action'], party: Party): void {
    if (typeof action === 'number') {
      this.watch(action, party);
      return;
    }
    this.arrived.push(action === 'pass' ? party : undefined);
    this.held++;
    if (action === 'arrive') this.report(party);
    else if (this.held >= this.quota) this.report(undefined);
  }

  endQuota(): void {
    if (this.held > 0) this.report(undefined);
    this.quota = 0;
  }

  phaseEnded({ phase, count }: PhaseNews): void {
    this.ended = Math.max(this.ended, phase + 1);
    if (count > 0) {
      this.quota = count;
      this.quotaPhase = phase + 1;
    }
    for (const party of [...this.arrived.splice(0, count), ...this.takeWatchers(phase)]) {
      if (party !== undefined) this.answer(party, Outcome.done);
    }
  }

  phaseUnknown(phase: number): void {
    for (const party of this.takeWatchers(phase)) this.answer(party, Outcome.failed, phaseNotBegun(phase));
  }

  private report(asker: Arrivals['asker']): void {
    const { id, parties, held } = this;
    const redeems = this.quota > 0 ? this.quotaPhase : -1;
    this.held = 0;
    this.quota = 0;
    this.post.send(serviceOf(homeOf(id)), ARRIVALS, { id, parties, count: held, redeems, asker });
  }

  private watch(phase: number, party: Party): void {
    if (phase < this.ended) {
      this.answer(party, Outcome.done);
      return;
    }
    this.watchers ??= new Map();
    const others = this.watchers.get(phase);
    if (others !== undefined) others.push(party);
    else {
      this.watchers.set(phase, [party]);
      this.post.send(serviceOf(homeOf(this.id)), WATCH_PHASE, { id: this.id, phase });
    }
  }

  private takeWatchers(phase: number): Party[] {
    const parties = this.watchers?.get(phase) ?? [];
    this.watchers?.delete(phase);
    return parties;
  }

  private answer({ address, ticket }: Party, outcome: Outcome, detail?: unknown): void {
    this.post.send(address, BARE_ANSWER, { ticket, outcome, detail });
  }
}

/** Gives what it keeps, by id. */
export function serveBarrierParties(post: Post): ReadonlyMap<number, unknown> {
  const agents = new Map<number, Agent>();
  post.on(BARRIER_ORDER, ({ id, parties, ticket, action }, address) => {
    const agent = agents.get(id) ?? new Agent(post, id, parties);
    agents.set(id, agent);
    agent.take(action, { address, ticket });
  });
  post.on(END_QUOTA, (id) => agents.get(id)?.endQuota());
  post.on(PHASE_ENDED, (news) => agents.get(news.id)?.phaseEnded(news));
  post.on(PHASE_UNKNOWN, ({ id, phase }) => agents.get(id)?.phaseUnknown(phase));
  post.on(FORGET_PARTIES, (id) => agents.delete(id));
  return agents;
}
