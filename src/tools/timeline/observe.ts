import { accessSync, closeSync, constants, openSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, extname, resolve } from 'node:path';
import type { ArrayReport } from '../../dsm/inspect.ts';
import { beforeRuntimeEnds } from '../../runtime/lifecycle.ts';
import { currentThreadIfAny, type Thread } from '../../thread/thread.ts';
import { chromeTrace } from './chrome-trace.ts';
import { gatherFigures, gatherLogs, type NodeLogs } from './gather.ts';
import { timelinePage } from './page.ts';
import { statsText } from './stats-text.ts';
import { timelineOf } from './timeline.ts';

const FORMATS = { '.json': chromeTrace, '.html': timelinePage };
const WRITE_SIZE = 2 ** 20;

export interface Wanted {
  readonly program: string;
  readonly stats: boolean;
  readonly trace: string | undefined;
}

/** Does `--stats` and `--trace` when the program ends. Throws now if the trace could not be written then. */
export function observeProgram({ program, stats, trace }: Wanted): void {
  const output = trace === undefined ? undefined : checkedOutput(trace);
  const runs: NodeLogs[][] = [];
  const arrays: ArrayReport[] = [];
  let runtimes = 0;
  const gather = (main: Thread): void => {
    runtimes++;
    try {
      const figures = gatherFigures(main);
      if (stats) console.error(statsText(figures, main.settings.nodes).trimEnd());
      for (const array of figures.arrays) arrays.push(array);
      if (output !== undefined) runs.push(gatherLogs(main));
    } catch (error) {
      console.error(`untied: the figures of this run could not be gathered: ${(error as Error).message}`);
    }
  };
  beforeRuntimeEnds(gather);
  // It comes before the listener that ends the other nodes.
  process.prependListener('exit', () => {
    const main = currentThreadIfAny();
    if (main !== undefined) gather(main);
    if (runtimes === 0) console.error('untied: there are no figures, since the runtime never started or was lost.');
    if (output === undefined) return;
    const timeline = timelineOf(basename(program), runs, arrays);
    write(output.path, output.format(timeline));
    console.error(`untied: wrote the trace to ${trace}`);
    if (timeline.dropped > 0) {
      console.error(`untied: the trace buffers overflowed, and the last ${timeline.dropped} events were dropped.`);
    }
  });
}

function checkedOutput(file: string): { path: string; format: typeof chromeTrace } {
  const path = resolve(file);
  const format = FORMATS[extname(path).toLowerCase() as keyof typeof FORMATS];
  if (format === undefined) throw new Error(`--trace needs a file name that ends in .json or .html, not ${file}.`);
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new Error('it is a folder');
    accessSync(existing === undefined ? dirname(path) : path, constants.W_OK);
  } catch (error) {
    throw new Error(`--trace cannot write ${file}: ${(error as Error).message}`);
  }
  return { path, format };
}

function write(path: string, pieces: Iterable<string>): void {
  const file = openSync(path, 'w');
  let pending = '';
  for (const piece of pieces) {
    pending += piece;
    if (pending.length < WRITE_SIZE) continue;
    writeFileSync(file, pending);
    pending = '';
  }
  writeFileSync(file, pending);
  closeSync(file);
}
