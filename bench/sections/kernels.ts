// What kernels gain on one core, and apart from that, what more cores gain over a kernel on one.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLASSES } from '../../examples/kernels/cg.ts';
import { untiedRun } from '../harness/commands.ts';
import { BUILD, buildPeer } from '../harness/peers.ts';
import { type Contender, type RaceOptions, race } from '../harness/race.ts';
import type { Report } from '../harness/report.ts';
import { IMAGE_WIDTH, ONE_CORE, oneCoreInputs } from '../programs/inputs.ts';
import {
  cgInC,
  ONE_WORKER,
  OVER_MPI,
  overMpi,
  POOLS,
  pools,
  SERIAL,
  saveMatrix,
  TWO_NODES,
  TWO_WORKERS,
} from './contenders.ts';
import { Standings } from './standings.ts';

const LOOPS = {
  sparse: 'Sparse multiply of CG class A',
  laplace: `Laplace sweep of ${ONE_CORE.side} x ${ONE_CORE.side}`,
  tile: 'Product of 64 x 64 tiles',
  blur: `Blur of ${ONE_CORE.width} x ${ONE_CORE.width}`,
};

function withKernels(contender: Contender): Contender {
  return { ...contender, command: ['env', '--unset', 'UNTIED_NO_KERNELS', ...contender.command] };
}

function onOneCore(name: string, how: string): Contender {
  return withKernels({ name, command: untiedRun('-w 1', 'bench/programs/one-core.ts', how), isSerial: true });
}

const PLAIN = onOneCore(SERIAL.name, 'plain');
const KERNEL = onOneCore('kernel', 'kernel');

function loopsInC(notes: Set<string>): Contender[] {
  const program = buildPeer('C', notes);
  if (program === undefined) return [];
  saveMatrix();
  for (const [name, values] of Object.entries(oneCoreInputs())) writeFileSync(join(BUILD, name), values);
  return [{ name: 'C', command: [program, BUILD], isNative: true, isSerial: true }];
}

async function kernelLoops(report: Report): Promise<void> {
  const contenders = [PLAIN, KERNEL, ...loopsInC(report.notes)];
  for (const [workload, title] of Object.entries(LOOPS)) {
    const standings = new Standings(
      report,
      `${title}, on one core`,
      await race(workload, contenders, { starts: 2, tolerance: 1e-12 }),
    );
    standings.addTable();
    standings.expectWithin(KERNEL.name, 1.3, 'C');
    standings.expectFaster(KERNEL.name, 1);
    standings.expectFaster(KERNEL.name, 1, SERIAL.name, 'first');
  }
  const times = await race('calls', [PLAIN, KERNEL], { starts: 1 });
  const more = Number(times.get(KERNEL.name)?.warm) - Number(times.get(PLAIN.name)?.warm);
  report.target(
    'A call of a kernel on ten elements: time beyond the plain function',
    (1e6 * more) / ONE_CORE.calls,
    ' ns',
    { atMost: 50 },
  );
}

/** Its table is in terms of the kernel on one worker. */
async function inParallel(
  report: Report,
  title: string,
  workload: string,
  ours: Contender[],
  rivals: Contender[],
  options: RaceOptions,
) {
  const contenders = [SERIAL, ...[ONE_WORKER, ...ours].map(withKernels), ...rivals];
  const standings = new Standings(
    report,
    `${title} with kernels`,
    await race(workload, contenders, { warmUps: 1, starts: 2, ...options }),
  );
  standings.addTable(ONE_WORKER.name);
  return standings;
}

async function kernelCg(report: Report): Promise<void> {
  const program = buildPeer('C with OpenMP', report.notes);
  const withOpenMp =
    program === undefined ? [] : [{ name: 'C with OpenMP', command: [program, saveMatrix()], isNative: true }];
  const [ours, rivals] = [
    [TWO_WORKERS, TWO_NODES, ...overMpi(report.notes)],
    [...withOpenMp, ...cgInC(report.notes)],
  ];
  const standings = await inParallel(report, 'CG class A', 'cg', ours, rivals, {
    expected: CLASSES.A.zeta,
    tolerance: 1e-10,
  });
  standings.expectWithin(TWO_WORKERS.name, 1.3, 'C with OpenMP');
  standings.expectWithin(OVER_MPI, 1.3, 'C with MPI');
}

async function kernelsBesidePools(report: Report): Promise<void> {
  const workloads = {
    matmul: 'Matrix multiply 1024',
    laplace: 'Laplace 4096 x 4096',
    blur: `Blur of ${IMAGE_WIDTH} x ${IMAGE_WIDTH}`,
  };
  for (const [workload, title] of Object.entries(workloads)) {
    // Each run of Laplace goes on from the last, so a pool can be given only one way to cut it up.
    const rivals = pools(workload === 'laplace' ? [2] : [2, 16]);
    const standings = await inParallel(report, title, workload, [TWO_WORKERS], rivals, { tolerance: 1e-12 });
    standings.expectFaster(TWO_WORKERS.name, 2, standings.quickestOf(POOLS));
  }
}

export const KERNELS: Record<string, (report: Report) => Promise<void>> = { kernelLoops, kernelCg, kernelsBesidePools };
