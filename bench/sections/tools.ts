// How much longer `untied check` and `untied profile` take than `untied run` on one worker.
import { lastLineOf } from '../harness/commands.ts';
import { median } from '../harness/race.ts';
import { figure, type Report } from '../harness/report.ts';

const ROUNDS = 3;
const COMMANDS = ['run', 'check', 'profile'];
const PROGRAMS = ['fib.ts --n 27', 'cilksort.ts --n 500000', 'matmul.ts --tiles 5'];

/** The whole command, from its start to its exit. It throws unless the answer is right and the check is clean. */
function secondsOf(command: string, program: string): number {
  const start = performance.now();
  lastLineOf([process.execPath, 'dist/cli/main.js', command, '-w', '1', ...`examples/${program}`.split(' ')]);
  return (performance.now() - start) / 1000;
}

export function toolSlowdowns(report: Report): void {
  const rows = PROGRAMS.map((program) => {
    const rounds = Array.from({ length: ROUNDS }, () => COMMANDS.map((command) => secondsOf(command, program)));
    const [run, ...tools] = COMMANDS.map((_, column) => median(rounds.map((round) => round[column])));
    return [`\`${program}\``, `${figure(run)} s`, ...tools.map((time) => `${figure(time)} s, ${figure(time / run)}x`)];
  });
  report.tables.push({
    title: 'The slowdown of check and profile, start-up included',
    header: ['Example', '`run -w 1`', '`check`', '`profile`'],
    rows,
  });
}
