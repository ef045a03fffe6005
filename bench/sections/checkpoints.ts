import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { lastLineOf, untiedRun } from '../harness/commands.ts';
import { BUILD } from '../harness/peers.ts';
import { figure, type Report } from '../harness/report.ts';

const CLUSTERS = { '2 workers': '-w 2', '2 nodes': '-n 2 -w 1' };
const PAIRS = [
  ['Checkpoint of 2 GiB', 'checkpoint', 'a synced file copy', 'copySynced'],
  ['Restore of 2 GiB', 'restore', 'a file copy', 'copy'],
];

export function checkpoints(report: Report): void {
  const folder = join(BUILD, 'checkpoints');
  for (const [cluster, flags] of Object.entries(CLUSTERS)) {
    try {
      const times = JSON.parse(lastLineOf(untiedRun(flags, 'bench/programs/checkpoints.ts', folder)));
      const median = (name: string): number => times[name].toSorted((a: number, b: number) => a - b)[1];
      for (const [what, ours, floor, theirs] of PAIRS) {
        const title = `${what}, ${cluster}: speed over ${floor} (${figure(median(theirs))} ms)`;
        report.target(title, median(theirs) / median(ours), 'x', { atLeast: 0.7 });
        report.target(`${what}, ${cluster}, first run: the same`, times[theirs][0] / times[ours][0], 'x', {
          atLeast: 0.7,
        });
      }
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
}
