import { expect, test } from 'vitest';
import { start } from './support.ts';

test('the example server answers while every worker computes, and cancels for a client that left', async (context) => {
  const server = start(['-w', '2', 'examples/http-server.ts', '0'], context);
  const [[address]] = await server.printed('http://127\\.0\\.0\\.1:\\d+');
  const get = async (path, signal) => {
    const response = await fetch(address + path, { signal });
    return `${response.status} ${await response.text()}`;
  };
  expect(await get('/fib/20')).toBe('200 6765\n');

  const client = new AbortController();
  const endless = get('/fib/78', client.signal).catch((error) => error.name);
  for (let round = 0; round < 5; round++) {
    expect(await get('/health')).toBe('200 ok\n');
    expect(await get('/fib/10')).toBe('200 55\n');
  }
  client.abort();
  expect(await endless).toBe('AbortError');
  await server.printed('^Cancelled fib\\(78\\)');

  expect(await get('/fib/79')).toMatch(/^400 /);
  expect(await get('/fib/many')).toMatch(/^404 /);
});
