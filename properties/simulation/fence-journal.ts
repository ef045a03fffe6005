import { services } from '../../src/dsm/install.ts';
import { addressOf, SERVICE } from '../../src/net/address.ts';
import { KINDS } from '../../src/net/post.ts';
import { journal } from '../programs/fixtures/journal.ts';
import type { SimulatedCluster } from './cluster.ts';

const RELEASE_HAS_ARRIVED = { id: KINDS.net, name: 'a release has arrived', background: true };

/**
 * Writes down when the fences of a node begin and end. A release for one node does not wait for what it sent there, so
 * it has ended only when a message behind all that has arrived, and the notices that it caused there. A worker's own
 * fences are left out: what they promise is checked by the edges of the program.
 */
export function journalFences(cluster: SimulatedCluster, node: number): void {
  const { post } = cluster.thread(node, SERVICE);
  const { directory } = services.get(cluster.thread(node, SERVICE));
  const { fences } = post.gateway.options;
  let count = 0;
  post.on(RELEASE_HAS_ARRIVED, (fence) =>
    directory.noticesUnderway().subscribe(() => journal.write({ type: 'releaseEnds', node, fence })),
  );
  for (const name of ['release', 'acquire']) {
    const original = fences[`${name}All`].bind(fences);
    fences[`${name}All`] = (next?: number) => {
      const fence = `${node} ${count++}`;
      journal.write({ type: `${name}Begins`, node, fence });
      const outcome = original(next);
      outcome.subscribe(() => {
        if (next === undefined) journal.write({ type: `${name}Ends`, node, fence });
        else post.send(addressOf(next, SERVICE), RELEASE_HAS_ARRIVED, fence);
      });
      return outcome;
    };
  }
}
