// `npm run bench` prints every figure, and writes a summary into docs/benchmarks.md. `npm run bench -- fib cg` only prints those parts.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { speedUpChart } from './harness/chart.ts';
import { PROJECT } from './harness/commands.ts';
import { Report, replaceMeasuredPart } from './harness/report.ts';
import { checkpoints } from './sections/checkpoints.ts';
import { communication } from './sections/communication.ts';
import { COSTS } from './sections/costs.ts';
import { KERNELS } from './sections/kernels.ts';
import { ORDINARY_DATA } from './sections/ordinary-data.ts';
import { SERVING } from './sections/servers.ts';
import { quick, SMALL_WORK } from './sections/small-work.ts';
import { SPEED_UPS } from './sections/speed-ups.ts';
import { summaryOf } from './sections/summary.ts';
import { toolSlowdowns } from './sections/tools.ts';
import { TWO_NODE_COSTS } from './sections/two-nodes.ts';

const SECTIONS: Record<string, (report: Report) => unknown> = {
  ...SPEED_UPS,
  ...KERNELS,
  ...SMALL_WORK,
  ...ORDINARY_DATA,
  ...SERVING,
  ...COSTS,
  ...TWO_NODE_COSTS,
  checkpoints,
  tools: toolSlowdowns,
};

const CHOICES: typeof SECTIONS = { ...SECTIONS, quick, communication };

const named = process.argv.slice(2);
const unknown = named.find((name) => !Object.hasOwn(CHOICES, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark ${unknown}. Choose from: ${Object.keys(CHOICES).join(', ')}.`);
  process.exit(2);
}

// Node reads that file as each process starts, which would hide much of what the runtime adds.
delete process.env.NODE_EXTRA_CA_CERTS;

// Kernels have a section of their own, so that every other shows the gain from parallelism alone.
process.env.UNTIED_NO_KERNELS = '1';

const report = new Report();
for (const name of named.length > 0 ? named : Object.keys(SECTIONS)) {
  console.error(`Measuring ${name}`);
  try {
    await CHOICES[name](report);
  } catch (error) {
    // The other figures took minutes, and still hold.
    console.error(error);
    report.notes.add(`The benchmark ${name} failed.`);
    process.exitCode = 1;
  }
}
const machine = `Measured with Node ${process.versions.node} on ${availableParallelism()} cores (${cpus()[0].model.trim()}).`;
console.log(`${machine}\n\n${report.toMarkdown()}`);
if (named.length === 0) {
  replaceMeasuredPart(join(PROJECT, 'docs/benchmarks.md'), `${machine} ${summaryOf(report)}`);
  writeFileSync(join(PROJECT, 'docs/benchmarks.svg'), speedUpChart(report.speedUps));
}
