// A real job, of which a seed chooses the nodes and which of them are killed or frozen when. It needs Linux's /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { randomBelow, seededRandom } from '../../src/base/random.ts';
import { freePort } from '../../test/cluster/nodes.ts';
import { cli, projectRoot } from '../../test/support/run.ts';

const PATIENCE = 100_000;
/** Each takes 7 s to notice. */
const FREEZE_ONE_IN = 16;

function childrenOf(parent) {
  const isChild = (pid) => {
    try {
      const [state, ppid] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
      return state !== 'Z' && Number(ppid) === parent;
    } catch {
      return false;
    }
  };
  return readdirSync('/proc').filter(isChild).map(Number);
}

function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended by itself.
  }
}

async function startJob(folder, nodes, workers, isLaunched) {
  const coordinator = `127.0.0.1:${await freePort()}`;
  const places = isLaunched
    ? Array.from({ length: nodes }, (_, rank) => ['--rank', rank, '--size', nodes, '--coordinator', coordinator])
    : [['-n', nodes]];
  const job = { output: '', isOver: false };
  const processes = places.map((place) => {
    const args = [cli, 'run', ...place, '-w', workers, 'properties/losses/solver.ts', folder].map(String);
    const child = spawn(process.execPath, args, { cwd: projectRoot, timeout: PATIENCE, killSignal: 'SIGKILL' });
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (job.output += text));
    return { child, closed: once(child, 'close') };
  });
  const [first, ...others] = processes;
  const ended = first.closed.finally(() => (job.isOver = true));
  const steps = () => job.output.match(/^step /gm)?.length ?? 0;
  const isAlive = ({ child }) => child.exitCode === null && child.signalCode === null;
  return Object.assign(job, {
    ended,
    allEnded: Promise.all(processes.map(({ closed }) => closed)),
    first: first.child,
    hasHung: () => processes.some(({ child }) => child.killed),
    others: () => (isLaunched ? others.filter(isAlive).map(({ child }) => child.pid) : childrenOf(first.child.pid)),
    async afterSteps(count) {
      for (const target = steps() + count; !job.isOver && steps() < target; ) await sleep(2);
    },
  });
}

/** Throws unless the job ends with the serial answer, and leaves no process and no litter. Gives what happened. */
export async function runJobWithKills(seed) {
  const random = seededRandom(seed);
  const below = (bound) => randomBelow(random, bound);
  const folder = mkdtempSync(join(tmpdir(), 'untied-kills-'));
  const isLaunched = below(2) === 0;
  const start = () => startJob(folder, 2 + below(3), 1 + below(2), isLaunched);
  const counts = { jobs: 1, killed: 0, frozen: 0, resubmitted: 0, retries: 0 };
  let job = await start();
  let log = '';
  try {
    let isFresh = true;
    for (let blows = 1 + below(3); blows > 0 && !job.isOver; blows--) {
      // A blow that follows another at once falls into the recovery.
      const isSoon = !isFresh && below(2) === 0;
      if (!isSoon) await job.afterSteps(1 + below(12));
      await sleep(below(isSoon ? 300 : 20));
      const others = job.others();
      const victim = others[below(others.length + 1)];
      isFresh = victim === undefined;
      if (job.isOver) break;
      if (victim === undefined) {
        signal(job.first.pid, 'SIGKILL');
        await job.allEnded;
        log += job.output;
        if (job.hasHung()) throw new Error(`Seed ${seed}: a node outlived node 0.\n${log}`);
        job = await start();
        counts.resubmitted++;
      } else if (!isSoon && below(FREEZE_ONE_IN) === 0) {
        signal(victim, 'SIGSTOP');
        await sleep(200);
        await job.afterSteps(1 + below(4));
        if (job.others().includes(victim)) signal(victim, 'SIGCONT');
        counts.frozen++;
      } else {
        signal(victim, 'SIGKILL');
        counts.killed++;
      }
    }
    const [code] = await job.ended;
    await job.allEnded;
    log += job.output;
    // A kill between the last commit and its clearing up leaves the one before.
    const left = readdirSync(folder);
    if (code !== 0 || job.hasHung() || !job.output.includes('the serial answer\n') || log.includes('WRONG'))
      throw new Error(`Seed ${seed}: the job ended with ${code}.\n${log}`);
    if (left.length > 2) throw new Error(`Seed ${seed} left ${left.join(', ')}.`);
    return { ...counts, retries: log.match(/starts again/g)?.length ?? 0 };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
