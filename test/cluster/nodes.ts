import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const SECRET = 'a secret for tests, long enough';
export const nodeProgram = fileURLToPath(new URL('fixtures/node.js', import.meta.url));
/** Loopback to the resolver, but not spelled as such, so nodes use TLS with it. */
export const LOOPBACK_WITH_TLS = '127.1';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a process that prints JSON events. It is stopped at the end of the test, or after 100 s. */
export function start({ onTestFinished }, [command, ...args], env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, timeout: 100_000 });
  const events = [];
  let output = '';
  const lines = createInterface(child.stdout).on('line', (line) => {
    output += `${line}\n`;
    if (line.startsWith('{')) events.push(JSON.parse(line));
  });
  child.stderr.on('data', (text) => {
    output += text;
  });
  const exit = once(child, 'close').then(([code]) => ({ code, output }));
  onTestFinished(() => {
    // Not SIGKILL, so that an mpirun takes its ranks with it.
    child.kill('SIGTERM');
    child.kill('SIGCONT');
  });
  return {
    child,
    exit,
    /** The first `count` events of a name, in node order. */
    async events(name, count = 1) {
      for (;;) {
        const found = events.filter(({ event }) => event === name);
        if (found.length >= count) return found.slice(0, count).sort((a, b) => a.node - b.node);
        if (await Promise.race([exit, new Promise((resolve) => lines.once('line', () => resolve()))])) {
          if (events.filter(({ event }) => event === name).length < count) throw new Error(`No ${name} in:\n${output}`);
        }
      }
    },
  };
}

/** Starts one process of fixtures/node.js for each prefix, the highest rank first. */
export function startByHand(context, prefixes, scenario, { flags, ...settings }) {
  const startRank = (prefix, rank) => {
    const own = JSON.stringify({ ...settings, flags: { ...flags, rank, size: prefixes.length } });
    return start(context, [...prefix, process.execPath, nodeProgram, scenario, own], { UNTIED_TOKEN: SECRET });
  };
  return [...prefixes.entries()]
    .reverse()
    .map(([rank, prefix]) => startRank(prefix, rank))
    .reverse();
}

export async function startOnLoopback(context, nodes, scenario, { host = '127.0.0.1', ...settings } = {}) {
  const flags = { coordinator: `${host}:${await freePort()}`, listen: '127.0.0.1' };
  return startByHand(context, new Array(nodes).fill([]), scenario, { ...settings, flags });
}

export function eventOfEach(nodes, name) {
  return Promise.all(nodes.map(async (node) => (await node.events(name))[0]));
}

const MPIRUN = {
  // UCX and Open MPI are kept to shared memory, so that they touch no network.
  MPICH: {
    version: /HYDRA/,
    commands: ['mpirun.mpich', 'mpirun'],
    args: ['-genv', 'UCX_TLS', 'self,sm', '-hosts', '127.0.0.1'],
  },
  'Open MPI': {
    version: /Open MPI|OpenRTE/,
    commands: ['mpirun.openmpi', 'mpirun'],
    args: ['--allow-run-as-root', '--oversubscribe', '--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader'],
  },
};
export const MPI_FAMILIES = Object.keys(MPIRUN);

/** The command that starts this many ranks. Where that MPI is missing, the test is skipped with a note. */
export function mpirun({ skip }, family, ranks) {
  const { version, commands, args } = MPIRUN[family];
  const command = commands.find((name) => version.test(spawnSync(name, ['--version']).stdout ?? ''));
  if (command === undefined) skipAloud(skip, `${family} is not installed`);
  return [command, ...args, '-n', String(ranks)];
}

export function startWithMpi(context, family, ranks, scenario, settings = {}, env = {}) {
  const program = [process.execPath, nodeProgram, scenario, JSON.stringify(settings)];
  return start(context, [...mpirun(context, family, ranks), ...program], env);
}

const saidAloud = new Set();

/** The default reporter counts skipped tests but does not show why. */
export function skipAloud(skip, reason) {
  if (!saidAloud.has(reason)) process.stderr.write(`Skipping tests: ${reason}.\n`);
  saidAloud.add(reason);
  skip(reason);
}
