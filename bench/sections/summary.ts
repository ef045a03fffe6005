// What docs/benchmarks.md keeps of a whole run: a row for each race.
import type { Times } from '../harness/race.ts';
import { figure, markdownOf, type Race, type Report, type Table, targetTable } from '../harness/report.ts';
import { BY_HAND, BY_MESSAGES, ONE_WORKER, OVER_MPI, POOLS, SERIAL, TWO_NODES, TWO_WORKERS } from './contenders.ts';

interface Group {
  readonly title: string;
  readonly baseline: string;
  /** A column shows the quickest of its contenders. */
  readonly columns: Record<string, readonly string[]>;
  has(race: Race): boolean;
}

const ONE = [ONE_WORKER.name, `${ONE_WORKER.name}, async`];
const TWO = [TWO_WORKERS.name, `${TWO_WORKERS.name}, async`];
const NODES = { TCP: [TWO_NODES.name], MPI: [OVER_MPI], 'Two processes by hand': [BY_MESSAGES.name] };
const usesKernels = ({ title }: Race): boolean => title.endsWith('with kernels');
const isOnNodes = (race: Race): boolean => race.times.has(TWO_NODES.name) && !usesKernels(race);

const GROUPS: readonly Group[] = [
  {
    title: 'One node',
    baseline: SERIAL.name,
    columns: { '1 worker': ONE, '2 workers': TWO, 'Two threads by hand': [BY_HAND.name], 'Best pool': POOLS },
    has: ({ times }) => times.has(BY_HAND.name),
  },
  {
    title: 'Beside native libraries',
    baseline: SERIAL.name,
    columns: { '2 workers': TWO, Rayon: ['Rayon'], oneTBB: ['oneTBB'], 'OpenMP tasks': ['OpenMP tasks'] },
    has: ({ times }) => times.has('Rayon') || times.has('oneTBB'),
  },
  {
    title: 'Two nodes',
    baseline: SERIAL.name,
    columns: { ...NODES, 'C with MPI': ['C with MPI'] },
    has: (race) => isOnNodes(race) && race.times.has(SERIAL.name),
  },
  {
    title: 'Two nodes, moving much data',
    baseline: ONE_WORKER.name,
    columns: NODES,
    has: (race) => isOnNodes(race) && !race.times.has(SERIAL.name),
  },
  {
    title: 'Kernels on one core',
    baseline: SERIAL.name,
    columns: { Kernel: ['kernel'], C: ['C'] },
    has: ({ times }) => times.has('kernel'),
  },
  {
    title: 'Kernels in parallel',
    baseline: SERIAL.name,
    columns: {
      '1 worker': ONE,
      '2 workers': TWO,
      'Best pool': POOLS,
      'C with OpenMP': ['C with OpenMP'],
      '2 nodes, MPI': [OVER_MPI],
      'C with MPI': ['C with MPI'],
    },
    has: usesKernels,
  },
];

export function summaryOf({ races, tables, targets, notes }: Report): string {
  const judged = targets.filter(({ wanted }) => wanted !== '');
  const start = (name: string): string => {
    const sorted = races.flatMap(({ times }) => times.get(name)?.start ?? []).sort((a, b) => a - b);
    return figure(sorted[sorted.length >> 1]);
  };
  const others = targets.filter(({ isOfRace }) => !isOfRace);
  const all = [...GROUPS.map((group) => tableOf(group, races)), ...tables, targetTable('Other figures', others)];
  return (
    `${judged.filter(({ isMet }) => isMet).length} of the project's ${judged.length} targets are met.\n` +
    `The median start of two workers took ${start(TWO_WORKERS.name)} ms, of piscina ${start('piscina')} ms, ` +
    `and of two nodes ${start(TWO_NODES.name)} ms.\n\n${markdownOf(all, notes)}`
  );
}

function tableOf({ title, baseline, columns, has }: Group, races: readonly Race[]): Table {
  const rows = races.filter(has).map(({ title: work, times }) => {
    const base = times.get(baseline) as Times;
    const cells = Object.values(columns).map((names) => {
      const [best] = names.flatMap((name) => times.get(name) ?? []).sort((a, b) => a.warm - b.warm);
      return best ? `${(base.warm / best.warm).toFixed(2)} / ${(base.first / best.first).toFixed(2)}` : '';
    });
    return [work, figure(base.warm), ...cells];
  });
  const time = baseline === SERIAL.name ? 'Serial, ms' : '1 worker, ms';
  return { title, header: ['Work', time, ...Object.keys(columns)], rows };
}
