import { runCommand } from '../../test/support/run.ts';

/** Runs a file of properties/ in a process that compiles tasks on its main thread. */
export function simulate(file: string, ...args: string[]) {
  const options = { timeout: 300_000 };
  return runCommand(
    process.execPath,
    ['--import', './properties/simulation/register.js', `properties/${file}`, ...args],
    options,
  );
}

export async function simulateForJson(file: string, ...args: string[]) {
  const { code, signal, stdout, stderr } = await simulate(file, ...args);
  if (code !== 0) throw new Error(`${file} ended with ${signal ?? code}:\n${stdout}${stderr}`);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}
