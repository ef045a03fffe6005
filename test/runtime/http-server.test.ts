import { expect, test } from 'vitest';
import { start } from './support.ts';

test('the example server answers while every worker computes, and cancels for a client that left', async (context) => {
  const server = start(['-w', '2', 'examples/http-server.ts', '0', '100000'], context);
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
  await server.printed('^Cancelled /fib/78');

  expect(await get('/fib/79')).toMatch(/^400 /);
  expect(await get('/fib/many')).toMatch(/^404 /);
});

test('its timeout holds against a pattern that never ends, and it serves on', async (context) => {
  const server = start(['-w', '1', 'examples/http-server.ts', '0', '1500'], context);
  const [[address]] = await server.printed('http://127\\.0\\.0\\.1:\\d+');
  const match = async (pattern, text) =>
    (await fetch(`${address}/match?${new URLSearchParams({ pattern, text })}`)).status;
  // The first may time out while the worker starts.
  while ((await match('^a', 'a')) !== 200);
  expect(await match('^(a+)+$', `${'a'.repeat(80)}b`)).toBe(504);
  while ((await match('(', '')) !== 400);
});
