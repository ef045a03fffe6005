import { expect, test } from 'vitest';
import { share } from '../../src/data/api.ts';
import { Pages } from './simulated.ts';

const LENGTH = 2 ** 20;

test('a large array has reached its owners when share() ends, so the next edge sends none of it', () => {
  const pages = new Pages({ nodes: 2 });
  const source = Float64Array.from({ length: LENGTH }, (_, index) => index + 1);
  const array = pages.run(pages.main, () => share(source));
  expect(pages.totals().bytesWrittenBack).toBe(4 * LENGTH);
  expect(pages.cost(() => pages.edge(0, 1)).bytesWrittenBack).toBe(0);
  expect(pages.read(1, array, LENGTH / 2 - 1, LENGTH / 2 + 1)).toEqual([LENGTH / 2, LENGTH / 2 + 1]);
  expect(pages.read(1, array, LENGTH - 1)).toEqual([LENGTH]);
});
