import { expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

test("a leaf's views last until it ends, and those of a task that it calls until that does", async () => {
  const { afterEachLeaf } = await runForJson('test/loops/fixtures/leaf-views.ts', '2x1');
  expect(afterEachLeaf).toEqual({
    returns: ['closed'],
    opensMany: ['closed'],
    throws: ['closed'],
    waits: ['open'],
    calls: ['open', 'closed'],
  });
});
