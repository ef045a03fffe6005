// A server that hands each request to a task, so that its event loop is free for the next one.
//
//   untied run examples/http-server.ts [PORT]
//   curl http://127.0.0.1:8080/fib/40
//
// A request for fib(n) has work O(1.62^n) and span O(n). One whose client hangs up is cancelled.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isMain, join, run, spawn, task } from 'untied';

/** fib(79) is beyond the integers that a number holds exactly. */
const LARGEST = 78;

const fib = task(async (n: number): Promise<number> => {
  if (n < 2) return n;
  const a = spawn(fib, n - 1);
  const b = await fib(n - 2);
  return (await join(a)) + b;
});

async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const reply = (status: number, text: string) =>
    void response.writeHead(status, { 'content-type': 'text/plain' }).end(`${text}\n`);
  if (request.url === '/health') return reply(200, 'ok');
  const digits = /^\/fib\/(\d+)$/.exec(request.url ?? '')?.[1];
  if (digits === undefined) return reply(404, 'Ask for /fib/N or /health.');
  const n = Number(digits);
  if (n > LARGEST) return reply(400, `N must be at most ${LARGEST}.`);

  const hungUp = new AbortController();
  response.on('close', () => hungUp.abort());
  try {
    reply(200, String(await run(fib, [n], { signal: hungUp.signal })));
  } catch (error) {
    if (hungUp.signal.aborted) return console.log(`Cancelled fib(${n}).`);
    console.error(error);
    reply(500, 'The task failed.');
  }
}

if (isMain) {
  const server = createServer(answer).listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () => {
    console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}
