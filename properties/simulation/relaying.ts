import { Relays } from '../../src/dsm/service/relays.ts';

const { soleReaders } = Relays.prototype;

/** Readers pass bytes on to each other only where there are many of both, which few generated programs have. */
export function relayAtOnce(eagerly: boolean): void {
  Relays.prototype.soleReaders = eagerly ? (bytes) => (bytes > 0 ? 0 : Number.POSITIVE_INFINITY) : soleReaders;
}
