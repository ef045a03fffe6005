import { drive } from '../base/drive.ts';
import { type Future, fulfilled } from '../base/future.ts';
import type { Op, Steps } from '../base/op.ts';
import { refuseToShareWhileLoading } from '../modules/loading.ts';
import { nodeOf, serviceOf } from '../net/address.ts';
import type { Reply } from '../net/post.ts';
import { TAGS } from '../values/extension.ts';
import { notLocked } from './checks.ts';
import { Outcome, TAKE_TOKEN_BACK, TOKEN, UNLOCK, WANT_TOKEN } from './messages.ts';
import { create, makePortable, Reference, Wait } from './reference.ts';
import { homeOf, type Station } from './station.ts';
import { acquire, hasToken, queueNode, recallToken, release, takeToken, withdraw } from './token-lock.ts';

export interface Mutex {
  /** Waits for the lock. It is not re-entrant: a task that locks twice waits for itself. */
  lock(): Op<void>;
  /** Any task may call it, on any node. Rejects if the mutex is not locked. */
  unlock(): Op<void>;
}

/**
 * Makes a lock that tasks on all nodes can share. Whoever takes it sees all that earlier holders wrote.
 *
 * @example
 * await guard.lock();
 * try {
 *   await totals.set(0, (await totals.get(0)) + amount);
 * } finally {
 *   await guard.unlock();
 * }
 */
export function mutex(): Op<Mutex> {
  refuseToShareWhileLoading('mutex');
  return create(MutexReference, 0);
}

class MutexReference extends Reference implements Mutex {
  get kind(): 'mutex' {
    return 'mutex';
  }

  lock(): Future<void> {
    return this.attempt((station) => {
      const ticket = station.newTicket();
      return acquire(station, this.id, ticket) ? fulfilled(undefined) : this.awaitGrant(station, ticket);
    });
  }

  unlock(): Future<void> {
    return this.perform((station) => {
      const released = release(station, this.id);
      if (released === true) return fulfilled(undefined);
      if (released === false) throw notLocked();
      return drive(unlockElsewhere(station, this.id, released));
    });
  }

  private awaitGrant(station: Station, ticket: number): Future<void> {
    const wait = new Wait<void>('a lock of', this, () => withdraw(station, this.id, ticket));
    station.expect(ticket, (outcome) => {
      if (!wait.isCancelled) return wait.resolve();
      if (outcome === Outcome.done) release(station, this.id);
      wait.abandon();
    });
    return wait;
  }
}

makePortable(MutexReference, TAGS.mutex);

/** The holder has moved away from the node where it locked. */
function* unlockElsewhere(station: Station, id: number, node: number): Steps<void> {
  if (!(yield* askToUnlock(station, id, node)).answer) throw notLocked();
}

/** Only the home knows who has the token, so only the home passes the request on. */
function* askToUnlock(station: Station, id: number, node: number): Steps<Reply<boolean>> {
  const { answer } = yield* station.thread.post.request(serviceOf(node), UNLOCK, id);
  return { answer };
}

/** How many tokens of other nodes' mutexes a node keeps in case its tasks lock them again. */
const KEPT_TOKENS = 1024;

export function serveMutexes(station: Station): void {
  const { post } = station.thread;
  const borrowed = new Set<number>();
  post.on(WANT_TOKEN, (id, from) => queueNode(station, id, nodeOf(from)));
  post.on(TAKE_TOKEN_BACK, (id) => recallToken(station, id));
  post.on(TOKEN, (id) => {
    takeToken(station, id);
    if (homeOf(id) === station.node) return;
    borrowed.delete(id);
    borrowed.add(id);
    if (borrowed.size <= KEPT_TOKENS) return;
    const [oldest] = borrowed;
    borrowed.delete(oldest);
    if (hasToken(station, oldest)) post.send(serviceOf(homeOf(oldest)), TAKE_TOKEN_BACK, oldest);
  });
  post.serve(UNLOCK, (id) => {
    const released = release(station, id);
    if (typeof released === 'number' && homeOf(id) === station.node) return drive(askToUnlock(station, id, released));
    return { answer: released === true };
  });
}
