// What crossing between two nodes costs: round trips, bulk reads, and programs that move much data for their work.
import { spawnSync } from 'node:child_process';
import { lastLineOf, mpirun, untiedRun } from '../harness/commands.ts';
import { buildPeer } from '../harness/peers.ts';
import { race } from '../harness/race.ts';
import { figure, type Report } from '../harness/report.ts';
import { BULK } from '../programs/inputs.ts';
import { BY_MESSAGES, ONE_WORKER, OVER_MPI, onTwoNodes, TWO_NODES } from './contenders.ts';
import { Standings } from './standings.ts';

const ROUND_TRIPS = 'bench/programs/round-trips.ts';
const PROBES = 'bench/programs/probes.ts';
const TRIPS = ['Bare TCP', 'Remote call', 'Page miss'];
const OWN_NETWORK = ['unshare', '--map-root-user', '--net'];
/** Any address but a loopback one makes the links TLS. This one exists only in that network. */
const TLS_NODES = `ip link set lo up && ip address add 10.0.0.1/32 dev lo || exit 1
export UNTIED_TOKEN=only-for-this-benchmark UNTIED_SIZE=2 UNTIED_COORDINATOR=10.0.0.1:7400
UNTIED_RANK=1 "$@" & UNTIED_RANK=0 "$@"; wait`;

const MOVING_DATA = {
  cilksort: 'Cilksort of 4M doubles',
  radixSort: 'Radix sort of 4M integers',
  fft: 'FFT of 1M points',
  lu: 'LU 1024',
  sparseLu: 'Sparse LU, 36 x 36 blocks',
  bfs: 'Breadth-first search of 200,000 vertices',
};

const jsonOf = (command: string[]) => JSON.parse(lastLineOf(command));

/** The C peer's figures: round trips in µs, and a stream in MiB/s. */
function mpiCalls(report: Report): Record<string, number> | undefined {
  const [launcher, program] = [mpirun(), buildPeer('MPI calls in C', report.notes)];
  return launcher && program ? jsonOf([...launcher, program]) : undefined;
}

function roundTrips(report: Report): void {
  const rows: string[][] = [];
  const measure = (link: string, command: string[]): number[] => {
    const times: number[][] = jsonOf(command);
    for (const row of link === 'TCP' ? [0, 1, 2] : [1, 2]) rows.push([link, TRIPS[row], ...times[row].map(figure)]);
    return times.map(([warm]) => warm);
  };
  const tcp = measure('TCP', untiedRun('-n 2 -w 1', ROUND_TRIPS));
  if (spawnSync(OWN_NETWORK[0], [...OWN_NETWORK.slice(1), 'ip', 'link']).status === 0) {
    measure('TLS', [...OWN_NETWORK, 'sh', '-c', TLS_NODES, 'sh', ...untiedRun('-w 1', ROUND_TRIPS)]);
  } else report.notes.add('TLS was skipped: it needs unshare, ip and the right to make a network namespace.');
  const launcher = mpirun();
  const mpi = launcher && measure('MPI', [...launcher, ...untiedRun('-w 1', ROUND_TRIPS)]);
  const calls = mpiCalls(report);
  if (calls !== undefined) {
    rows.push(['MPI', 'C: a request, and 4 KiB back', figure(calls.request), '']);
    rows.push(['MPI', 'C: `MPI_Get` of 4 KiB from a rank that polls', figure(calls.getWhilePolling), '']);
    rows.push(['MPI', 'C: the same from a rank that computes for 4 ms between polls', figure(calls.getWhileBusy), '']);
  }
  report.tables.push({
    title: 'Round trips between two nodes',
    header: ['Link', 'Trip', 'Warm, µs', 'First run, µs'],
    rows,
  });
  for (const row of [1, 2]) {
    report.target(`${TRIPS[row]} over TCP: time over bare TCP`, tcp[row] / tcp[0], 'x', { atMost: 1.5 });
    if (mpi)
      report.target(`${TRIPS[row]} over MPI: time over ours over TCP`, mpi[row] / tcp[row], 'x', { atMost: 0.5 });
  }
}

async function bulkRead(report: Report): Promise<void> {
  const judge = (link: string, command: string[], stream: number): void => {
    const read = jsonOf(command);
    const what = `Bulk read over ${link}: ${figure(read)} MiB/s over a plain stream's ${figure(stream)}`;
    report.target(what, (100 * read) / stream, '%', { atLeast: 80 });
  };
  const times = await race('stream', [BY_MESSAGES], { starts: 1 });
  const seconds = Number(times.get(BY_MESSAGES.name)?.warm) / 1000;
  judge('TCP', untiedRun('-n 2 -w 1', PROBES, 'bulkRead'), (8 * BULK) / 2 ** 20 / seconds);
  const calls = mpiCalls(report);
  if (calls !== undefined) judge('MPI', [...(mpirun() ?? []), ...untiedRun('-w 1', PROBES, 'bulkRead')], calls.stream);
}

async function movingData(report: Report): Promise<void> {
  for (const [workload, title] of Object.entries(MOVING_DATA)) {
    const contenders = [{ ...ONE_WORKER, isSerial: false }, ...onTwoNodes(report.notes)];
    const times = await race(workload, contenders, { warmUps: 1, rounds: 3, starts: 1, tolerance: 1e-9 });
    const standings = new Standings(report, title, times);
    standings.addTable(ONE_WORKER.name);
    for (const name of [TWO_NODES.name, OVER_MPI]) standings.expectWithin(name, 1, ONE_WORKER.name);
  }
}

export const TWO_NODE_COSTS: Record<string, (report: Report) => unknown> = { roundTrips, bulkRead, movingData };
