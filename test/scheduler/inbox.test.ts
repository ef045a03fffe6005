import { expect, test } from 'vitest';
import { SimulatedCluster } from '../../properties/simulation/cluster.ts';
import { steadyTiming } from '../../properties/simulation/timing.ts';
import { SERVICE } from '../../src/net/address.ts';
import { Board } from '../../src/scheduler/board.ts';
import { RUN_HERE, WATCH_INBOX } from '../../src/scheduler/messages.ts';
import { Inbox } from '../../src/scheduler/stealing/inbox.ts';
import { ParcelFlag, storeParcel } from '../../src/scheduler/stealing/parcel.ts';
import { SLICE_MILLISECONDS } from '../../src/scheduler/turns/turn-policy.ts';

const { stolen, near } = ParcelFlag;

test.each([
  ['takes a placed task at once', near, 0, 0, 'taken'],
  ['leaves a stolen task for an idle one', stolen, 0, 0, 'left'],
  ['takes a stolen task after a slice', stolen, 0, SLICE_MILLISECONDS, 'taken'],
  ['then sends one back that was near its data', stolen | near, 0, SLICE_MILLISECONDS, 'sent back'],
  ['takes one that has come back', stolen | near, 1, SLICE_MILLISECONDS, 'taken'],
])('a busy worker %s', (_title, flags, origin, wait, expected) => {
  const cluster = new SimulatedCluster({ nodes: 2, timing: steadyTiming });
  const worker = cluster.worker(1);
  const inbox = new Inbox(worker, new Board(worker.memory));
  const fates = [];
  cluster.thread(0, SERVICE).post.on(RUN_HERE, () => fates.push('sent back'));
  cluster.thread(1, SERVICE).post.on(WATCH_INBOX, () => {});
  const label = { id: 1, cell: 0, flags, sender: cluster.worker(origin).post.address };
  const parcel = storeParcel(worker, label, new Uint8Array(8));
  cluster.runFor(wait);

  cluster.on(worker, () => {
    inbox.dispatch(1, parcel);
    if (inbox.takeDue() === parcel) fates.push('taken');
    if (inbox.take() === parcel) fates.push('left');
  });
  cluster.runFor(1);
  expect(fates).toEqual([expected]);
});
