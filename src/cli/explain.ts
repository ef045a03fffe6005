import { realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BodyReport } from '../coroutine/compiler/compile.ts';
import type { KernelReport } from '../kernels/explain.ts';
import { readSource } from '../modules/source.ts';
import { blamingUsage, type Command } from './command.ts';

const VERDICTS: Record<BodyReport['runs'], string> = {
  untied: 'compiled and untied',
  tied: 'compiled, but tied to the worker where it starts',
  native: 'runs natively, tied to the worker where it starts',
  refused: 'fails when it runs',
};

export const explain: Command = {
  name: 'explain',
  summary: 'Says how each task, loop body and kernel of the file will run, and why. It does not run the file.',
  flags: [],
  takesArgs: false,
  async perform({ file }) {
    const { compileTasks } = await import('../modules/hooks/toolchain.ts');
    const path = realpathSync(file);
    const report = blamingUsage(() => compileTasks(readSource(path), pathToFileURL(path).href))?.report ?? [];
    const { explainKernels } = await import('../kernels/explain.ts');
    const lines = [...report.map(describe), ...explainKernels(path).map(describeKernel)];
    if (lines.length > 0) console.log(lines.join('\n'));
    else
      console.log(`${shortened(path)} defines no task that can be compiled: no top-level call of an imported task().`);
  },
};

function describe({ location, name, role, runs, reason }: BodyReport): string {
  const verdict = `${shortened(location)}  ${name} (${role}): ${VERDICTS[runs]}`;
  return reason === undefined ? verdict : `${verdict}\n    ${reason}`;
}

function describeKernel({ location, name, verdict, details }: KernelReport): string {
  return [`${shortened(location)}  ${name} (kernel): ${verdict}`, ...details].join('\n    ');
}

function shortened(path: string): string {
  const here = process.cwd() + sep;
  return path.startsWith(here) ? path.slice(here.length) : path;
}
