import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { cli, projectRoot } from '../support/run.ts';

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export async function until(isTrue) {
  while (!isTrue()) await sleep(20);
}

/** Starts the CLI in a process group of its own, which is killed when the test ends. */
export function start(args, { onTestFinished }, env = {}) {
  const options = { cwd: projectRoot, env: { ...process.env, ...env }, detached: true };
  const child = spawn(process.execPath, [cli, 'run', ...args], options);
  const output = { stdout: '', stderr: '' };
  let isOver = false;
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // Local nodes share the pipes, so 'close' comes only when they are gone too.
  const ended = new Promise((resolve) => {
    child.on('close', (code, signal) => {
      isOver = true;
      resolve({ code, signal, ...output });
    });
  });
  onTestFinished(() => void (isOver || process.kill(-child.pid, 'SIGKILL')));
  const matches = (pattern) => [...output.stdout.matchAll(new RegExp(pattern, 'gm'))];
  return {
    child,
    ended,
    /** Waits until stdout has matched so often, and gives the matches. */
    async printed(pattern, count = 1) {
      await until(() => isOver || matches(pattern).length >= count);
      if (matches(pattern).length < count)
        throw new Error(`It never printed ${pattern}:\n${output.stdout}${output.stderr}`);
      return matches(pattern);
    },
  };
}

/** An orphan that has ended stays a zombie where the first process of a container does not collect it. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
