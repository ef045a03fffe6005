export { type Barrier, barrier } from './barrier.ts';
export { type Channel, channel } from './channel.ts';
export { type Mutex, mutex } from './mutex.ts';
