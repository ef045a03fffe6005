// The costs of single operations, of starting, and in memory.
import { lastLineOf, untiedRun } from '../harness/commands.ts';
import { median, race, type Times } from '../harness/race.ts';
import { figure, type Report } from '../harness/report.ts';
import { ROUND_TRIPS, SMALL_JOBS } from '../programs/inputs.ts';
import { pools, TWO_WORKERS } from './contenders.ts';

const PROBES = 'bench/programs/probes.ts';
const COLD_STARTS = 11;

function probe<T = number>(flags: string, ...args: string[]): T {
  return JSON.parse(lastLineOf(untiedRun(flags, PROBES, ...args)));
}

async function roots(report: Report): Promise<void> {
  const contenders = [TWO_WORKERS, ...pools()];
  const batches = await race('batches', contenders, { starts: 1 });
  const trips = await race('trips', contenders, { expected: ROUND_TRIPS, starts: 1 });
  const rows = contenders.map(({ name }) => [
    name,
    figure((1000 * SMALL_JOBS) / Number(batches.get(name)?.warm)),
    figure((1000 * Number(trips.get(name)?.warm)) / ROUND_TRIPS),
  ]);
  report.tables.push({
    title: 'Small tasks from the main thread',
    header: ['Contender', 'Tasks a second', 'Round trip, µs'],
    rows,
  });
  const ofPiscina = (times: Map<string, Times>): number =>
    Number(times.get(TWO_WORKERS.name)?.warm) / Number(times.get('piscina')?.warm);
  report.target("Small root tasks: throughput over piscina's", 1 / ofPiscina(batches), 'x', { atLeast: 5 });
  report.target("Small root tasks: round trip over piscina's", ofPiscina(trips), 'x', { atMost: 0.5 });
}

function access(report: Report): void {
  const { viewRatio, getNanoseconds } = probe<Record<string, number>>('-n 2 -w 1', 'access');
  report.target('Loop over a view: time over a raw typed array', viewRatio, 'x', { atMost: 1.03 });
  report.target("`get` of another node's cached element", getNanoseconds, ' ns', { atMost: 10 });
}

function coldStart(report: Report): void {
  const times: Record<string, number[]> = { untied: [], piscina: [] };
  for (let round = 0; round < COLD_STARTS; round++) {
    for (const [name, list] of Object.entries(times)) {
      const [time, answer] = lastLineOf([process.execPath, `bench/programs/first-result-${name}.js`]).split(' ');
      if (answer !== '2') throw new Error(`The first result of ${name} was ${answer}.`);
      list.push(Number(time));
    }
  }
  const [untied, piscina] = [median(times.untied), median(times.piscina)];
  const what = `First result from a cold start: ${figure(untied)} ms over piscina's ${figure(piscina)}`;
  report.target(what, untied / piscina, 'x', { atMost: 3 });
}

function wholeProcess(report: Report): void {
  const program = 'bench/programs/first-result-untied.js';
  const commands = {
    'two bare Workers': [process.execPath, 'bench/programs/two-bare-workers.js'],
    '`node`, 2 workers': [process.execPath, program, '2'],
    '`node`, 64 workers': [process.execPath, program, '64'],
    '`untied run -w 2`': untiedRun('-w 2', program),
    '`untied run -w 64`': untiedRun('-w 64', program),
  };
  const timeOf = (command: string[]): number => {
    const start = performance.now();
    if (!lastLineOf(command).endsWith(' 2')) throw new Error(`${command.join(' ')} gave a wrong answer.`);
    return performance.now() - start;
  };
  const rounds = Array.from({ length: COLD_STARTS }, () => Object.values(commands).map(timeOf));
  const [[floorName, floor], ...others] = Object.keys(commands).map(
    (name, column) => [name, median(rounds.map((round) => round[column]))] as const,
  );
  for (const [name, time] of others) {
    report.target(
      `A process with one task, ${name}: ${figure(time)} ms over ${figure(floor)} for ${floorName}`,
      time / floor,
      'x',
      { atMost: 1.5 },
    );
  }
}

function lightLoad(report: Report): void {
  for (const flags of ['-w 2', '-n 2 -w 2']) {
    const { bare, root, trickle, idle } = JSON.parse(lastLineOf(untiedRun(flags, 'bench/programs/light-load.ts')));
    const what = `A root every 10 ms (\`${flags}\`): ${figure(root)} µs of CPU over a bare Worker's ${figure(bare)}`;
    report.target(what, root / bare, 'x', flags === '-w 2' ? { atMost: 2 } : undefined);
    report.target(`A root every millisecond (\`${flags}\`): share of a core`, trickle, '%', { atMost: 50 });
    report.target(`Idle (\`${flags}\`): share of a core`, idle, '%', { atMost: 1 });
  }
}

function memory(report: Report): void {
  const [small, large] = ['30', '45'].map((n) => median([1, 2, 3].map(() => probe('-w 2', 'fibMemory', n))));
  const { chain, barrier } = probe<Record<string, number>>('-w 1', 'waiting');
  report.target('Peak memory of fib(45) over fib(30)', large / small, 'x', { atMost: 1.1 });
  report.target('A million tasks that wait for their children, each', chain, ' bytes', { atMost: 300 });
  report.target('A million tasks that wait at a barrier, each', barrier, ' bytes', { atMost: 300 });
}

function scheduling(report: Report): void {
  const [tenth, million] = ['100000', '1000000'].map((count) => probe('-w 2', 'flatLoop', count));
  report.target(`Flat loop of a million spawns (${figure(million)} ms): time over 100,000`, million / tenth, 'x');
  report.target('Cancelling fib(60) on 2 nodes', probe('-n 2 -w 1', 'cancel'), ' ms', { atMost: 100 });
}

function classes(report: Report): void {
  const preloads = { 'P/S3': '', 'Dropping every page': '--import ./bench/programs/drop-every-page.js' };
  const rows = Object.entries(preloads).map(([name, preload]) => {
    const command = ['env', `NODE_OPTIONS=${preload}`, ...untiedRun('-n 2 -w 1', PROBES, 'remoteMatrix')];
    const { time, fetched } = JSON.parse(lastLineOf(command));
    return [name, figure(time), figure(fetched / 2 ** 20)];
  });
  const title = 'What P/S3 saves: one run of CG class W on 2 nodes, with the whole matrix owned by node 0';
  report.tables.push({ title, header: ['At an acquire', 'ms', 'MiB fetched'], rows });
}

function growth(report: Report): void {
  for (const [program, flags, small, large] of [
    ['cg', '-n 2 -w 1', 'A', 'B'],
    ['uts', '-w 2', 'T3', 'T3L'],
  ]) {
    const [before, after] = [small, large].map((size) => probe<Record<string, number>>(flags, program, size));
    const grown = (name: string): number => after[name] / before[name];
    const what = `${program.toUpperCase()} ${large} over ${small} (\`${flags}\`)`;
    report.target(`${what}: time`, grown('time'), 'x', { atMost: Number(figure(grown('work'))) });
    report.target(`${what}: peak memory of node 0`, grown('memory'), 'x', { atMost: Number(figure(grown('data'))) });
  }
}

export const COSTS: Record<string, (report: Report) => unknown> = {
  roots,
  access,
  coldStart,
  wholeProcess,
  lightLoad,
  memory,
  scheduling,
  classes,
  growth,
};
