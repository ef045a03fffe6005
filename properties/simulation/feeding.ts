import { Feeds } from '../../src/dsm/service/feeds.ts';

const { leaseFor, mayFeedPatches } = Feeds.prototype;

/** Nodes feed each other only after many regular rounds, which few generated programs have. */
export function feedAtOnce(eagerly: boolean): void {
  Feeds.prototype.leaseFor = eagerly ? () => 3 : leaseFor;
  Feeds.prototype.mayFeedPatches = eagerly ? () => true : mayFeedPatches;
}
