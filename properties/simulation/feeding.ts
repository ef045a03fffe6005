import { Feeds } from '../../src/dsm/service/feeds.ts';

const { leaseFor } = Feeds.prototype;

/** An owner sends new bytes unasked only to a reader of many rounds, which few generated programs have. */
export function feedAtOnce(eagerly: boolean): void {
  Feeds.prototype.leaseFor = eagerly ? () => 3 : leaseFor;
}
