// For two nodes: a remote call and a page miss, beside a bare TCP round trip between two processes. It prints JSON, in µs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { alloc, isMain, type SharedArray, spawnAt, task } from 'untied';
import { median } from '../harness/race.ts';

const TRIPS = 2000;
const ROUNDS = 5;
/** In elements: so far apart that no miss brings the next one's page. */
const STRIDE = 8192;
const ECHO =
  "const s = net.connect({ port: process.argv[1], host: '127.0.0.1', noDelay: true }); s.on('data', (d) => s.write(d))";

const nothing = task(() => {});
const calls = task(async () => {
  for (let trip = 0; trip < TRIPS; trip++) await spawnAt(1, nothing);
});
const fill = task(async (array: SharedArray<Float64Array>) => void (await array.write()).fill(1));
const misses = task(async (array: SharedArray<Float64Array>) => {
  for (let trip = 0; trip < TRIPS; trip++) await array.get(((trip * 7919) % TRIPS) * STRIDE);
});

async function perTrip(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (1000 * (performance.now() - start)) / TRIPS;
}

if (isMain) {
  const server = createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  spawn(process.execPath, ['-e', ECHO, String((server.address() as AddressInfo).port)], { stdio: 'ignore' });
  const [socket] = await once(server, 'connection');
  const bare = async (): Promise<void> => {
    for (let trip = 0; trip < TRIPS; trip++) {
      socket.write('x');
      await once(socket, 'data');
    }
  };
  const arrays: SharedArray<Float64Array>[] = [];
  while (arrays.length < ROUNDS) {
    arrays.push(await alloc(Float64Array, TRIPS * STRIDE, { layout: { node: 1 } }));
    await spawnAt(1, fill, arrays[arrays.length - 1]);
  }
  const rounds: number[][] = [];
  for (const array of arrays) {
    rounds.push([
      await perTrip(bare),
      await perTrip(() => spawnAt(0, calls)),
      await perTrip(() => spawnAt(0, misses, array)),
    ]);
  }
  socket.end();
  server.close();
  const [first, ...warm] = rounds;
  console.log(JSON.stringify(first.map((time, column) => [median(warm.map((round) => round[column])), time])));
}
