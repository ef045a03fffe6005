// In a cluster, the service thread of a barrier's home counts the arrivals. README.md has the protocol.
import type { Address } from '../net/address.ts';
import type { Post } from '../net/post.ts';
import {
  ARRIVALS,
  type Arrivals,
  BARE_ANSWER,
  END_QUOTA,
  FORGET_ARRIVALS,
  FORGET_PARTIES,
  Outcome,
  PHASE_ENDED,
  PHASE_UNKNOWN,
  WATCH_PHASE,
} from './messages.ts';

class ArrivalCount {
  /** All that have used the barrier. */
  readonly agents = new Set<Address>();
  private phase = 0;
  private arrived = 0;
  /** The agents to tell when this phase ends, with the arrivals of each. */
  private readonly counts = new Map<Address, number>();
  /** The agents that may be holding arrivals back, with their quotas. */
  private readonly quotas = new Map<Address, number>();
  /** The most arrivals that they can be holding: one less than its quota for each. */
  private mostHeld = 0;
  private readonly post: Post;
  private readonly id: number;

  constructor(post: Post, id: number) {
    this.post = post;
    this.id = id;
  }

  add({ parties, count, redeems, asker }: Arrivals, agent: Address): void {
    const quota = this.quotas.get(agent);
    if (quota !== undefined && redeems === this.phase) {
      this.quotas.delete(agent);
      this.mostHeld -= quota - 1;
    }
    let phaseOfLast = this.phase;
    for (let left = count; left > 0; left--) {
      phaseOfLast = this.phase;
      this.counts.set(agent, (this.counts.get(agent) ?? 0) + 1);
      this.arrived++;
      if (this.arrived + this.mostHeld >= parties) this.endQuotas();
      if (this.arrived === parties) this.endPhase();
    }
    if (asker === undefined) return;
    this.post.send(asker.address, BARE_ANSWER, { ticket: asker.ticket, outcome: Outcome.done, detail: phaseOfLast });
  }

  watch(phase: number, agent: Address): void {
    const { id, post } = this;
    if (phase < this.phase) post.send(agent, PHASE_ENDED, { id, phase, count: 0 });
    else if (phase > this.phase) post.send(agent, PHASE_UNKNOWN, { id, phase });
    else this.counts.set(agent, this.counts.get(agent) ?? 0);
  }

  private endQuotas(): void {
    for (const agent of this.quotas.keys()) this.post.send(agent, END_QUOTA, this.id);
    this.quotas.clear();
    this.mostHeld = 0;
  }

  private endPhase(): void {
    const { id, phase } = this;
    for (const [agent, count] of this.counts) {
      this.post.send(agent, PHASE_ENDED, { id, phase, count });
      if (count < 2) continue;
      this.quotas.set(agent, count);
      this.mostHeld += count - 1;
    }
    this.counts.clear();
    this.arrived = 0;
    this.phase++;
  }
}

/** Gives what it keeps, by id. */
export function serveBarrierHomes(post: Post): ReadonlyMap<number, unknown> {
  const counts = new Map<number, ArrivalCount>();
  const countOf = (id: number, agent: Address): ArrivalCount => {
    const count = counts.get(id) ?? new ArrivalCount(post, id);
    counts.set(id, count);
    count.agents.add(agent);
    return count;
  };
  post.on(ARRIVALS, (arrivals, agent) => countOf(arrivals.id, agent).add(arrivals, agent));
  post.on(WATCH_PHASE, ({ id, phase }, agent) => countOf(id, agent).watch(phase, agent));
  post.on(FORGET_ARRIVALS, (id) => {
    for (const agent of counts.get(id)?.agents ?? []) post.send(agent, FORGET_PARTIES, id);
    counts.delete(id);
  });
  return counts;
}
