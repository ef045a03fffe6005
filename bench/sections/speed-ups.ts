// Whole programs, each beside plain serial JavaScript and the peers.
import { PUBLISHED } from '../../examples/ep.ts';
import { CLASSES } from '../../examples/kernels/cg.ts';
import { TREES } from '../../examples/kernels/uts.ts';
import { type Contender, type RaceOptions, race } from '../harness/race.ts';
import { figure, type Report } from '../harness/report.ts';
import { EP_SCALE } from '../programs/inputs.ts';
import {
  mpiContenders,
  nativePeers,
  ONE_WORKER,
  OVER_MPI,
  POOLS,
  pools,
  SERIAL,
  TWO_NODES,
  TWO_WORKERS,
  traced,
} from './contenders.ts';

/** These take seconds a round, and are nowhere near the others. */
const SLOW_PEERS = ['oneTBB', 'OpenMP tasks'];

/** V8 goes on optimising the runtime, on the workers' cores, for about this many rounds of half a second. */
const UNTIL_WARM = { warmUps: 10, rounds: 11 };

const PERFECT = 'plain JavaScript, if shared at no cost';

interface Standings {
  /** How many times faster than `other`, by default plain JavaScript. Undefined if either did not run. */
  ratio(name: string, other?: string): number | undefined;
  expectFaster(name: string, atLeast: number, other?: string): void;
}

async function compare(
  report: Report,
  title: string,
  workload: string,
  contenders: Contender[],
  options?: RaceOptions,
): Promise<Standings> {
  const [slow, quick] = [true, false].map((isSlow) =>
    contenders.filter(({ name }) => SLOW_PEERS.includes(name) === isSlow),
  );
  const results = [
    ...(await race(workload, quick, options)),
    ...(await race(workload, slow, { ...options, warmUps: 0, rounds: 1 })),
  ];
  const times = new Map(results.map(([name, { best }]) => [name, best]));
  const { shared } = results[0][1];
  if (shared !== undefined) times.set(PERFECT, shared);
  const ratio = (name: string, other = SERIAL.name): number | undefined =>
    times.has(name) && times.has(other) ? Number(times.get(other)) / Number(times.get(name)) : undefined;
  const speedUps = new Map([...times.keys()].map((name) => [name, Number(ratio(name))]));
  const firsts = new Map(results.map(([name, { first }]) => [name, figure(first)]));
  const rows = [...times].map(([name, time]) => [
    name,
    figure(time),
    `${figure(Number(ratio(name)))}x`,
    firsts.get(name) ?? '',
  ]);
  speedUps.delete(SERIAL.name);
  report.speedUps.set(title, speedUps);
  report.tables.push({ title, header: ['Contender', 'ms', 'Faster than plain JavaScript', 'First run, ms'], rows });
  return {
    ratio,
    expectFaster(name, atLeast, other) {
      const value = ratio(name, other);
      const what = `${title}, ${name.replace('untied, ', '')}: faster${other === undefined ? '' : ` than ${other}`}`;
      if (value !== undefined) report.target(what, value, 'x', { atLeast });
    },
  };
}

async function fib(report: Report): Promise<void> {
  const styled = (contender: Contender): Contender[] =>
    ['async', 'generator'].map((style, variant) => ({
      ...contender,
      name: `${contender.name}, ${style}`,
      variants: [variant],
    }));
  const [one, two] = [styled(ONE_WORKER), styled(TWO_WORKERS)];
  const contenders = [
    SERIAL,
    { ...SERIAL, name: 'plain JavaScript, unrolled by hand', variants: [1] },
    ...one,
    ...two,
    ...pools([4, 7]),
    ...nativePeers(report.notes).filter(({ name }) => name !== 'OpenMP tasks'),
  ];
  const { ratio, expectFaster } = await compare(report, 'fib(40)', 'fib', contenders, {
    expected: 102334155,
    rounds: 9,
  });
  for (const { name } of one) {
    report.target(`fib(40), ${name.replace('untied, ', '')}: slower`, 1 / Number(ratio(name)), 'x', { atMost: 1.25 });
  }
  for (const { name } of two) {
    expectFaster(name, 1.6);
    expectFaster(name, 1.7, 'Rayon');
  }
}

function besidePools(title: string, workload: string, chunkings: number[], options: RaceOptions) {
  return async (report: Report): Promise<void> => {
    const peers = workload === 'queens' ? [ONE_WORKER, ...nativePeers(report.notes)] : [];
    const contenders = [SERIAL, TWO_WORKERS, TWO_NODES, ...pools(chunkings), ...peers];
    const { ratio, expectFaster } = await compare(report, title, workload, contenders, options);
    expectFaster(TWO_WORKERS.name, 1.8);
    expectFaster(TWO_NODES.name, 1.6);
    expectFaster(TWO_WORKERS.name, 1, POOLS.toSorted((a, b) => Number(ratio(b)) - Number(ratio(a)))[0]);
  };
}

async function cg(report: Report): Promise<void> {
  const contenders = [SERIAL, TWO_WORKERS, TWO_NODES, ...mpiContenders(report.notes)];
  const options = { expected: CLASSES.A.zeta, tolerance: 1e-10, ...UNTIL_WARM };
  const { expectFaster } = await compare(report, 'CG class A', 'cg', contenders, options);
  expectFaster(TWO_WORKERS.name, 1.7);
  expectFaster(TWO_NODES.name, 1.3);
  expectFaster(OVER_MPI, 1.6);
}

async function tracing(report: Report): Promise<void> {
  const times = await race('cg', [TWO_WORKERS, traced(TWO_WORKERS), TWO_NODES, traced(TWO_NODES)], {
    tolerance: 1e-10,
    ...UNTIL_WARM,
  });
  for (const plain of [TWO_WORKERS, TWO_NODES]) {
    const cost = Number(times.get(traced(plain).name)?.best) / Number(times.get(plain.name)?.best);
    report.target(`CG class A, ${plain.name.replace('untied, ', '')}: time with \`--trace\` over without`, cost, 'x', {
      atMost: 1.1,
    });
  }
}

async function laplace(report: Report): Promise<void> {
  const contenders = [SERIAL, TWO_WORKERS, TWO_NODES];
  const { expectFaster } = await compare(report, 'Laplace 4096 x 4096', 'laplace', contenders, UNTIL_WARM);
  expectFaster(TWO_NODES.name, 1.6);
}

async function sort(report: Report): Promise<void> {
  const options = { warmUps: 1, rounds: 3 };
  const { expectFaster } = await compare(report, 'Sort of 16M doubles', 'sort', [SERIAL, TWO_WORKERS], options);
  expectFaster(TWO_WORKERS.name, 1.7);
}

export const SPEED_UPS: Record<string, (report: Report) => Promise<void>> = {
  fib,
  queens: besidePools('n-queens 13', 'queens', [1, 2], { expected: 73712, warmUps: 100, rounds: 25 }),
  T1: besidePools('UTS T1', 'T1', [64, 2000], { expected: TREES.T1.nodes, ...UNTIL_WARM }),
  T3: besidePools('UTS T3', 'T3', [2000, 2400], { expected: TREES.T3.nodes, ...UNTIL_WARM }),
  ep: besidePools('EP class S', 'ep', [16, 128], { expected: PUBLISHED[EP_SCALE].x, tolerance: 1e-8, ...UNTIL_WARM }),
  matmul: besidePools('Matrix multiply 1024', 'matmul', [16, 64], { tolerance: 1e-12, ...UNTIL_WARM }),
  cg,
  tracing,
  laplace,
  sort,
};
