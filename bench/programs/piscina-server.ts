// examples/http-server.ts on piscina, for /fib/N alone, with the same work on the main thread.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Piscina } from 'piscina';

const pool = new Piscina({ filename: new URL('pool-entry.js', import.meta.url).href, minThreads: 2, maxThreads: 2 });

const server = createServer(async (request, response) => {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), 10_000);
  response.on('close', () => response.writableEnded || stop.abort());
  const digits = /^\/fib\/(\d+)$/.exec(new URL(request.url ?? '', 'http://server').pathname)?.[1];
  const result = await pool.run(Number(digits), { name: 'plainFib', signal: stop.signal });
  clearTimeout(timer);
  response.writeHead(200, { 'content-type': 'text/plain', 'x-content-type-options': 'nosniff' }).end(`${result}\n`);
}).listen(0, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`));
