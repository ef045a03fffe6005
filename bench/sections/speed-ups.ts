// Whole programs, each beside plain serial JavaScript, its floor and the peers.
import { PUBLISHED } from '../../examples/ep.ts';
import { CLASSES } from '../../examples/kernels/cg.ts';
import { TREES } from '../../examples/kernels/uts.ts';
import { type Contender, type RaceOptions, race } from '../harness/race.ts';
import type { Report } from '../harness/report.ts';
import { EP_SCALE } from '../programs/inputs.ts';
import {
  BY_HAND,
  BY_MESSAGES,
  cgInC,
  nativePeers,
  ONE_WORKER,
  OVER_MPI,
  onTwoNodes,
  overMpi,
  POOLS,
  pools,
  SERIAL,
  TWO_NODES,
  TWO_WORKERS,
  traced,
} from './contenders.ts';
import { Standings } from './standings.ts';

type Section = (report: Report) => Promise<unknown>;

const ZETA = { expected: CLASSES.A.zeta, tolerance: 1e-10 };

async function compare(...args: Parameters<typeof Standings.of>): Promise<Standings> {
  const standings = await Standings.of(...args);
  standings.addToChart();
  return standings;
}

async function fib(report: Report): Promise<void> {
  const styled = (contender: Contender): Contender[] =>
    ['async', 'generator', 'with no spawn'].map((style, variant) => ({
      ...contender,
      name: `${contender.name}, ${style}`,
      variants: [variant],
    }));
  const [one, two] = [styled(ONE_WORKER), styled(TWO_WORKERS)];
  const contenders = [
    { ...SERIAL, name: 'plain JavaScript, unrolled by hand', variants: [1] },
    ...one,
    ...two,
    ...pools([4, 7]),
    ...nativePeers(report.notes).filter(({ name }) => name !== 'OpenMP tasks'),
  ];
  const standings = await compare(report, 'fib(40)', 'fib', contenders, { expected: 102334155, warmUps: 1, starts: 1 });
  for (const { name } of one) standings.expectWithin(name, 1.25, SERIAL.name);
  for (const { name } of two) {
    standings.expectFaster(name, 1.6);
    standings.expectFaster(name, 1.7, 'Rayon');
  }
}

function besidePools(title: string, workload: string, chunkings: number[], options: RaceOptions) {
  return async (report: Report, others: Contender[] = []): Promise<Standings> => {
    const standings = await compare(
      report,
      title,
      workload,
      [TWO_WORKERS, TWO_NODES, ...pools(chunkings), ...others],
      options,
    );
    standings.expectFaster(TWO_WORKERS.name, 1.8);
    standings.expectFaster(TWO_WORKERS.name, 1, standings.quickestOf(POOLS));
    standings.expectFaster(TWO_WORKERS.name, 1, SERIAL.name, 'first');
    standings.expectFaster(TWO_NODES.name, 1.6);
    return standings;
  };
}

export function expectNearFloors(standings: Standings): void {
  standings.expectNear(TWO_WORKERS.name, BY_HAND.name);
  standings.expectNear(ONE_WORKER.name, SERIAL.name);
}

function expectGainOverMpi(standings: Standings): void {
  standings.expectFaster(OVER_MPI, 1.65);
  standings.expectFaster(OVER_MPI, 1.3, SERIAL.name, 'first');
}

function expectGainOnTwoNodes(standings: Standings, warmOverTcp = 1.5): void {
  standings.expectFaster(TWO_NODES.name, warmOverTcp);
  standings.expectFaster(TWO_NODES.name, 1.2, SERIAL.name, 'first');
  expectGainOverMpi(standings);
}

const queens = besidePools('n-queens 13', 'queens', [1, 2], { expected: 73712, warmUps: 30, rounds: 15 });
const matmul = besidePools('Matrix multiply 1024', 'matmul', [16, 64], { tolerance: 1e-12, warmUps: 1 });

async function cg(report: Report): Promise<void> {
  const contenders = [ONE_WORKER, TWO_WORKERS, ...onTwoNodes(report.notes), ...cgInC(report.notes)];
  const standings = await compare(report, 'CG class A', 'cg', contenders, { ...ZETA, warmUps: 1 });
  expectNearFloors(standings);
  standings.expectFaster(TWO_WORKERS.name, 1.7);
  expectGainOnTwoNodes(standings);
}

async function cgLoops(report: Report): Promise<void> {
  const contenders = [ONE_WORKER, TWO_WORKERS, ...onTwoNodes(report.notes)];
  const standings = await compare(report, 'CG class A, all in loops', 'cgLoops', contenders, { ...ZETA, warmUps: 1 });
  expectNearFloors(standings);
  expectGainOnTwoNodes(standings);
}

async function tracing(report: Report): Promise<void> {
  const times = await race('cg', [TWO_WORKERS, traced(TWO_WORKERS), TWO_NODES, traced(TWO_NODES)], {
    ...ZETA,
    starts: 1,
  });
  const standings = new Standings(report, 'CG class A', times);
  for (const plain of [TWO_WORKERS, TWO_NODES]) standings.expectWithin(traced(plain).name, 1.1, plain.name);
}

async function laplace(report: Report): Promise<void> {
  const contenders = [ONE_WORKER, TWO_WORKERS, ...onTwoNodes(report.notes)];
  const standings = await compare(report, 'Laplace 4096 x 4096', 'laplace', contenders, { warmUps: 1 });
  expectNearFloors(standings);
  expectGainOnTwoNodes(standings, 1.6);
}

async function sort(report: Report): Promise<void> {
  const standings = await compare(report, 'Sort of 16M doubles', 'sort', [TWO_WORKERS], {
    warmUps: 0,
    rounds: 3,
    starts: 1,
  });
  standings.expectFaster(TWO_WORKERS.name, 1.7);
}

export const SPEED_UPS: Record<string, Section> = {
  fib,
  queens: (report) => queens(report, [ONE_WORKER, ...nativePeers(report.notes)]),
  T1: besidePools('UTS T1', 'T1', [64, 2000], { expected: TREES.T1.nodes }),
  T3: besidePools('UTS T3', 'T3', [2000, 2400], { expected: TREES.T3.nodes }),
  ep: besidePools('EP class S', 'ep', [16, 128], { expected: PUBLISHED[EP_SCALE].x, tolerance: 1e-8, warmUps: 1 }),
  async matmul(report) {
    const standings = await matmul(report, [ONE_WORKER, BY_MESSAGES, ...overMpi(report.notes)]);
    expectNearFloors(standings);
    expectGainOverMpi(standings);
    standings.expectFaster(TWO_NODES.name, 1.2, SERIAL.name, 'first');
  },
  cg,
  cgLoops,
  tracing,
  laplace,
  sort,
};
