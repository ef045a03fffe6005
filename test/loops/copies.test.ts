import { expect, test } from 'vitest';
import { SimulatedCluster, withLayers } from '../../properties/simulation/cluster.ts';
import { Lifted } from '../../src/coroutine/definition.ts';
import { installDsm } from '../../src/dsm/install.ts';
import { Copy, copiesSlot } from '../../src/loops/copies.ts';
import { installLoops } from '../../src/loops/install.ts';
import { allocOnAll } from '../dsm/simulated.ts';
import '../../src/modules/references.ts';
import { internalTask } from '../../src/modules/registry.ts';

const BODY = internalTask('test.body', { kind: 'plain', native() {} });

test('cancelling the piece that began to open a captured view does not fail another that waits for it', () => {
  const cluster = new SimulatedCluster({ nodes: 2, assemble: withLayers(installDsm, installLoops) });
  const [home, thief] = [cluster.worker(0), cluster.worker(1)];
  const array = allocOnAll(cluster, home, Int32Array, 3, { layout: { node: 0 } });
  const body = new Lifted(BODY, [cluster.run(home, () => array.update())], ['view']);
  const [id, , pointer, length] = cluster.on(home, () => copiesSlot.get(home).publish(new Copy({ body })));
  const encoding = home.memory.heap.bytes.slice(pointer, pointer + length);
  const copies = copiesSlot.get(thief);
  const locator = cluster.on(thief, () => copies.store(id, encoding));

  const openAsPiece = () => {
    const ops = [];
    thief.scope = () => ({ hold() {}, track: (op) => ops.push(op), trackWait: (op) => ops.push(op) });
    return { ops, copy: cluster.on(thief, () => copies.open(locator)) };
  };
  const first = openAsPiece();
  const second = openAsPiece();
  for (const op of first.ops) cluster.on(thief, () => op.cancel(new Error('cancelled')));

  expect(() => cluster.run(thief, () => first.copy)).toThrow('cancelled');
  expect(cluster.run(thief, () => second.copy).loop.body.captured[0]).toHaveLength(3);
});
