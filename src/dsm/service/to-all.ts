import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { serviceOf } from '../../net/address.ts';
import type { Kind } from '../../net/post.ts';
import type { Thread } from '../../thread/thread.ts';
import { mapped } from '../futures.ts';
import type { ToAll } from '../messages.ts';

const FAN_OUT = 4;

/**
 * Carries out orders that go to every node. Gives the function with which this node issues one. If some node fails,
 * the order still reaches all the others before the failure is reported.
 */
export function serveOnAll<Order>(
  { post, settings }: Thread,
  kind: Kind<ToAll<Order>, undefined>,
  obey: (order: Order) => void,
): (order: Order) => Future<void> {
  const { node, nodes } = settings;

  function* spread({ root, order }: ToAll<Order>): Steps<void> {
    const first = ((node - root + nodes) % nodes) * FAN_OUT + 1;
    const replies: Future<unknown>[] = [];
    for (let rank = first; rank < Math.min(nodes, first + FAN_OUT); rank++) {
      replies.push(post.request(serviceOf((root + rank) % nodes), kind, { root, order }));
    }
    const failures: unknown[] = [];
    try {
      obey(order);
    } catch (error) {
      failures.push(error);
    }
    for (const reply of replies) {
      try {
        yield* reply;
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  post.serve(kind, (fields) => mapped(drive(spread(fields)), () => ({ answer: undefined })));
  return (order) => drive(spread({ root: node, order }));
}
