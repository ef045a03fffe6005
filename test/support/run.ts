import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));
export const cli = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Runs a command to its end and gives `{ code, signal, stdout, stderr }`. One that hangs is killed. */
export function runCommand(command, args, { timeout = 100_000, env = {}, cwd = projectRoot } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, timeout, killSignal: 'SIGKILL' });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...output }));
  });
}

export function untied(args, options = {}) {
  return runCommand(process.execPath, [cli, ...args], options);
}

/** The flags for a topology written as nodes x workers, such as '3x2'. */
export function topologyFlags(topology) {
  const [nodes, workers] = topology.split('x');
  return ['-n', nodes, '-w', workers];
}

/** Runs a program that must succeed, and parses the last line that it prints as JSON. */
export async function runForJson(file, topology, args = [], flags = [], options = {}) {
  const command = ['run', ...topologyFlags(topology), ...flags, file, ...args];
  const { code, signal, stdout, stderr } = await untied(command, options);
  if (code !== 0) throw new Error(`${file} ${args.join(' ')} ended with ${signal ?? code}:\n${stdout}${stderr}`);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}
