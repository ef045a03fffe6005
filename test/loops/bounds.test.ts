import { expect, test } from 'vitest';
import { SimulatedCluster, withLayers } from '../../properties/simulation/cluster.ts';
import { FULFILLED, Future } from '../../src/base/future.ts';
import { Underway } from '../../src/loops/bounds.ts';
import { tasksSlot } from '../../src/thread/tasks.ts';

test('most of the room for bodies that wait goes to the earliest piece, and then to the next', () => {
  const thread = new SimulatedCluster({ nodes: 1, assemble: withLayers() }).worker(0);
  const leaves = [];
  tasksSlot.set(thread, { pendingPromises: () => leaves.length });
  const underway = new Underway(thread);
  /** Gives how many leaves the piece that starts there may begin now. */
  const fill = (start) => {
    const before = leaves.length;
    while (underway.whenFewer(start) === undefined) underway.add(leaves[leaves.push(new Future()) - 1]);
    return leaves.length - before;
  };
  const [early, late] = [0, 1000];
  expect(underway.whenFewer(early)).toBeUndefined();
  expect([fill(late), fill(early)]).toEqual([64, 448]);
  for (const leaf of leaves.splice(0, 100)) leaf.resolve();
  expect(fill(late)).toBe(0);
  const room = underway.whenFewer(late);
  underway.noteLastLeafOf(early);
  expect([room.state, fill(late)]).toEqual([FULFILLED, 100]);
  underway.wake();
});
