// A server that hands each request to a task, so that its event loop is free for the next one.
//
//   untied run examples/http-server.ts [PORT] [TIMEOUT]
//   curl http://127.0.0.1:8080/fib/40
//   curl -G http://127.0.0.1:8080/match --data-urlencode 'pattern=^(a+)+$' --data-urlencode text=aaab
//
// A request for fib(n) has work O(1.62^n) and span O(n). One that takes too long, or whose client hangs up, is cancelled.
// A match is plain code that may never end, so it takes force. fib needs none: it spawns all the time.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isMain, join, run, spawn, task } from 'untied';

/** fib(79) is beyond the integers that a number holds exactly. */
const LARGEST = 78;
/** Up to here it takes about 0.1 ms. That is not worth a second worker, and is the most that a new request waits for a busy one. */
const SMALL = 20;
const GRACE = 20;
const [PORT = 8080, TIMEOUT = 10_000] = process.argv.slice(2).map(Number);

const plainFib = (n: number): number => (n < 2 ? n : plainFib(n - 1) + plainFib(n - 2));

const fib = task(async (n: number): Promise<number> => {
  if (n <= SMALL) return plainFib(n);
  const a = spawn(fib, n - 1);
  const b = await fib(n - 2);
  return (await join(a)) + b;
});

const match = task((pattern: string, text: string) => new RegExp(pattern).test(text));

type Reply = [status: number, text: unknown];

async function route(url: URL, signal: AbortSignal): Promise<Reply> {
  const { pathname } = url;
  if (pathname === '/health') return [200, 'ok'];
  if (pathname === '/match') {
    const [pattern, text] = [url.searchParams.get('pattern') ?? '', url.searchParams.get('text') ?? ''];
    return [200, await run(match, [pattern, text], { signal, grace: GRACE })];
  }
  const digits = /^\/fib\/(\d+)$/.exec(pathname)?.[1];
  if (digits === undefined) return [404, 'Ask for /fib/N, /match or /health.'];
  return Number(digits) > LARGEST
    ? [400, `N must be at most ${LARGEST}.`]
    : [200, await run(fib, [Number(digits)], { signal })];
}

async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), TIMEOUT);
  response.on('close', () => response.writableEnded || stop.abort());
  const url = URL.parse(request.url ?? '', 'http://server') ?? new URL('http://server');
  const [status, text] = await route(url, stop.signal).catch((error: Error): Reply => {
    if (stop.signal.aborted) console.log(`Cancelled ${url.pathname}.`);
    else if (error instanceof SyntaxError) return [400, error.message];
    else console.error(error);
    return stop.signal.aborted ? [504, `It took over ${TIMEOUT} ms.`] : [500, 'The task failed.'];
  });
  clearTimeout(timer);
  response.writeHead(status, { 'content-type': 'text/plain', 'x-content-type-options': 'nosniff' }).end(`${text}\n`);
}

if (isMain) {
  const server = createServer(answer).listen(PORT, '127.0.0.1', () => {
    console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });
}
