import { SERVICE } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
// Its extension must be known on a thread that only passes a barrier on.
import './barrier.ts';
import { serveBarrierParties } from './barrier-agent.ts';
import { serveBarrierHomes } from './barrier-home.ts';
import { serveChannels } from './channel.ts';
import { serveMutexes } from './mutex.ts';
import { Station, stations } from './station.ts';

export function installSync(thread: Thread): void {
  const station = new Station(thread);
  stations.set(thread, station);
  if (thread.index !== SERVICE) return;
  serveMutexes(station);
  serveChannels(station);
  serveBarrierParties(thread.post);
  serveBarrierHomes(thread.post);
}
