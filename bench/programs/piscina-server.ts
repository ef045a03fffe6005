// examples/http-server.ts on piscina, for /fib/N alone.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Piscina } from 'piscina';

const pool = new Piscina({ filename: new URL('pool-entry.js', import.meta.url).href, minThreads: 2, maxThreads: 2 });

const server = createServer(async (request, response) => {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), 10_000);
  const result = await pool.run(Number(request.url?.split('/')[2]), { name: 'plainFib', signal: stop.signal });
  clearTimeout(timer);
  response.writeHead(200, { 'content-type': 'text/plain' }).end(`${result}\n`);
}).listen(0, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`));
