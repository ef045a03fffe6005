import { expect, test } from 'vitest';
import { drive } from '../../src/base/drive.ts';
import { Future, fulfilled, PENDING, rejected } from '../../src/base/future.ts';

test('listeners run inside the call that settles, once', () => {
  const future = new Future();
  const seen = [];
  for (const name of ['a', 'b', 'c']) future.subscribe(() => seen.push(name));
  future.resolve(1);
  future.resolve(2);
  expect(seen).toEqual(['a', 'b', 'c']);
  expect(future.take()).toBe(1);
});

test('a future is awaited like a promise', async () => {
  await expect(fulfilled(3)).resolves.toBe(3);
  await expect(rejected(new RangeError('no'))).rejects.toThrow(RangeError);
});

test('drive goes on as soon as what it waits for is settled', () => {
  const input = new Future();
  const sum = drive(
    (function* () {
      return (yield* fulfilled(1)) + (yield* input);
    })(),
  );
  expect(sum.state).toBe(PENDING);
  input.resolve(2);
  expect(sum.take()).toBe(3);
});
