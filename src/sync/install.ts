import { SERVICE } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { forgetBarrier } from './barrier.ts';
import { serveBarrierParties } from './barrier-agent.ts';
import { serveBarrierHomes } from './barrier-home.ts';
import { serveChannels } from './channel.ts';
import { forgetChannel } from './channel-queue.ts';
import { FORGET_BARRIER, FORGET_CHANNEL, PAUSE } from './messages.ts';
import { serveMutexes } from './mutex.ts';
import { Station, stations } from './station.ts';

export function installSync(thread: Thread): void {
  const station = new Station(thread);
  stations.set(thread, station);
  thread.post.on(FORGET_CHANNEL, ([id]) => forgetChannel(station, id));
  thread.post.on(FORGET_BARRIER, ([id]) => forgetBarrier(station, id));
  thread.post.serve(PAUSE, () => ({ answer: undefined }));
  if (thread.index !== SERVICE) return;
  serveMutexes(station);
  serveChannels(station);
  station.barriers = [serveBarrierParties(thread.post), serveBarrierHomes(thread.post)];
}
