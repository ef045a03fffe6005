// Counts steals, messages and bytes for each node of a simulated cluster, and prints the tables of docs/scaling.md.
//   node --import ./properties/simulation/register.js bench/simulated/main.ts [--programs uts,cg] [--nodes 4,16]
import { parseArgs } from 'node:util';
import { simulatedRuntime } from '../../properties/simulation/runtime.ts';
import { cg, spreadCg } from './cg.ts';
import { Machine, meter } from './machine.ts';
import { laplace, uts } from './programs.ts';

const PROGRAMS = { uts, laplace, cg, 'spread-cg': spreadCg };
const WORKERS = 2;
const HEADINGS = ['Nodes', 'Remote steals', 'Messages sent', 'KiB sent and received', 'Busiest node', 'Virtual ms'];

function count(program: typeof uts, nodes: number): (string | number)[] {
  const timing = new Machine(nodes);
  const cluster = simulatedRuntime({ nodes, workers: WORKERS, timing, heapBytes: 2 ** 26, mostEvents: 10 ** 8 });
  const marks = [];
  meter.mark = () => {
    const totals = cluster.memories.map((memory, node) => ({ ...memory.totals(), kib: timing.bytes[node] / 1024 }));
    marks.push({ totals, now: cluster.now });
  };
  const { answer, serial, tolerance = 0, rounds } = cluster.run(cluster.main, () => program(nodes));
  if (!(Math.abs(answer - serial) <= tolerance * Math.abs(serial)))
    throw new Error(`${program.name} gave ${answer} on ${nodes} nodes, and ${serial} serially.`);

  const [before, after] = marks;
  const perNode = (name: string) =>
    after.totals.map((totals, node) => (totals[name] - before.totals[node][name]) / rounds);
  const meanAndMost = (figures: number[]) => {
    const mean = figures.reduce((sum, figure) => sum + figure) / nodes;
    return `${mean.toFixed(1)} / ${Math.max(...figures).toFixed(1)}`;
  };
  const kib = perNode('kib');
  const figures = [perNode('remoteSteals'), perNode('messages'), kib].map(meanAndMost);
  return [nodes, ...figures, kib.indexOf(Math.max(...kib)), ((after.now - before.now) / rounds).toFixed(2)];
}

const { values } = parseArgs({
  options: {
    programs: { type: 'string', default: Object.keys(PROGRAMS).join() },
    nodes: { type: 'string', default: '4,16,64,256' },
  },
});
const names = values.programs.split(',');
const sizes = values.nodes.split(',').map(Number);
if (
  !names.every((name) => Object.hasOwn(PROGRAMS, name)) ||
  !sizes.every((size) => Number.isInteger(size) && size > 0)
) {
  console.error(`Give --programs some of ${Object.keys(PROGRAMS)}, and --nodes whole numbers such as 4,16.`);
  process.exit(2);
}
for (const name of names) {
  console.log(
    `\n${name}, simulated (mean / most for a node)\n\n| ${HEADINGS.join(' | ')} |\n${'|---'.repeat(HEADINGS.length)}|`,
  );
  for (const nodes of sizes) console.log(`| ${count(PROGRAMS[name], nodes).join(' | ')} |`);
}
