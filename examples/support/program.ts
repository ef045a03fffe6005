// The command line and the self-check that all examples share.
import { existsSync, realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { isMain } from 'untied';

/** `isMain`, but false as well where another program imports the example for its tasks. */
export function isProgram(moduleUrl: string): boolean {
  const entry = process.argv[1] ?? '';
  return isMain && existsSync(entry) && realpathSync(entry) === realpathSync(fileURLToPath(moduleUrl));
}

export function refuse(problem: string): never {
  console.error(problem);
  process.exit(2);
}

/** Reads `--name value` for each name in `defaults`. Where the default is a number, so must the value be. */
export function readFlags<Flags extends Record<string, number | string>>(defaults: Flags): Flags {
  const names = Object.keys(defaults);
  try {
    const { values } = parseArgs({ options: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) });
    const given = Object.entries(values).map(([name, text]) => {
      if (typeof defaults[name] === 'string') return [name, text];
      if (!/^[1-9]\d*$/.test(String(text))) throw new Error(`--${name} must be a positive integer, not '${text}'`);
      return [name, Number(text)];
    });
    return { ...defaults, ...Object.fromEntries(given) };
  } catch (error) {
    const usage = names.map((name) => `--${name} ${defaults[name]}`).join(' ');
    return refuse(`${(error as Error).message}\nThe flags and their defaults: ${usage}`);
  }
}

export function choose<T>(flag: string, name: string, choices: Record<string, T>): T {
  if (!Object.hasOwn(choices, name)) refuse(`--${flag} must be one of ${Object.keys(choices).join(', ')}.`);
  return choices[name];
}

export async function timed<T>(work: () => T | PromiseLike<T>): Promise<[result: T, seconds: number]> {
  const start = performance.now();
  const result = await work();
  return [result, (performance.now() - start) / 1000];
}

/** Prints the verdict, and makes the exit code 1 unless `actual` is within the relative `tolerance`. */
export function verify(what: string, actual: number, expected: number, tolerance = 0): void {
  const right = Math.abs(actual - expected) <= tolerance * Math.abs(expected);
  console.log(`${what} = ${actual}: ${right ? 'verified' : `WRONG, expected ${expected}`}`);
  if (!right) process.exitCode = 1;
}

/** The same for whole arrays, with an absolute `tolerance`. */
export function verifyAll(what: string, actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 0): void {
  let wrong = Math.abs(actual.length - expected.length);
  for (let i = 0; i < expected.length; i++) if (!(Math.abs(actual[i] - expected[i]) <= tolerance)) wrong++;
  console.log(`${what}, ${expected.length} values: ${wrong === 0 ? 'verified' : `${wrong} WRONG`}`);
  if (wrong > 0) process.exitCode = 1;
}
