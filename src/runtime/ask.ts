import { drive } from '../base/drive.ts';
import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { type Address, addressOf, FIRST_WORKER, serviceOf } from '../net/address.ts';
import type { Kind, Received } from '../net/post.ts';
import type { Thread } from '../thread/thread.ts';
import { NodeState } from './node-state.ts';

/** The answers of all service threads, in node order. */
export function askEveryNode<Answer>(thread: Thread, kind: Kind<undefined, Answer>): Future<Answer[]> {
  return ask(thread, kind, thread.settings.nodes, serviceOf);
}

/** A dormant worker has nothing to tell, and a question would start it. */
export function askLocalWorkers<Answer>(thread: Thread, kind: Kind<undefined, Answer>): Future<Answer[]> {
  const workers = new NodeState(thread.memory).workersThatAreUp();
  return ask(thread, kind, workers.length, (index) => addressOf(thread.settings.node, FIRST_WORKER + workers[index]));
}

function ask<Answer>(thread: Thread, kind: Kind<undefined, Answer>, count: number, to: (index: number) => Address) {
  return drive(gather(Array.from({ length: count }, (_, index) => thread.post.request(to(index), kind, undefined))));
}

function* gather<Answer>(replies: readonly Future<Received<Answer>>[]): Steps<Answer[]> {
  const answers: Answer[] = [];
  for (const reply of replies) answers.push((yield* reply).answer);
  return answers;
}
