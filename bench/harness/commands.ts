import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

export function typescript(program: string, ...args: string[]): string[] {
  return [process.execPath, '--import', 'untied/register', `bench/programs/${program}.ts`, ...args];
}

export function untiedRun(flags: string, file: string, ...args: string[]): string[] {
  return [process.execPath, 'dist/cli/main.js', 'run', ...flags.split(' '), file, ...args];
}

/** The start of a command that runs two ranks, if MPICH is installed. */
export function mpirun(): string[] | undefined {
  return isInstalled('mpirun.mpich') ? ['mpirun.mpich', '-bind-to', 'core', '-n', '2'] : undefined;
}

/** Empty where there is no `taskset`. */
export function usableCores(): string[] {
  const { stdout } = spawnSync('taskset', ['-p', String(process.pid)], { encoding: 'utf8' });
  const mask = BigInt(`0x${stdout?.match(/([\da-f]+)\s*$/)?.[1] ?? 0}`);
  return [...mask.toString(2)].reverse().flatMap((bit, core) => (bit === '1' ? [String(core)] : []));
}

export function isInstalled(command: string): boolean {
  return spawnSync(command, ['--version']).status === 0;
}

/** Runs a command to its end and gives the last line that it printed. */
export function lastLineOf([file, ...args]: readonly string[]): string {
  const output = execFileSync(file, args, { cwd: PROJECT, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  return output.trimEnd().split('\n').at(-1) as string;
}
