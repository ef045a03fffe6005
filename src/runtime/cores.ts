import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

/** Gives a file's text, or '' where there is none. */
export type ReadText = (path: string) => string;

/** `availableParallelism` knows the affinity mask, but on Node 20 not a container's quota. */
export function defaultWorkers(localNodes: number, cores = availableParallelism(), read: ReadText = readText): number {
  const usable = Math.min(cores, Math.ceil(cpuQuota(read)));
  return Math.max(1, Math.floor(usable / localNodes));
}

/** In cores: the tightest quota of this process's control groups and of the groups above them. */
function cpuQuota(read: ReadText): number {
  const mounts = read('/proc/self/mountinfo').split('\n').map(parseMount);
  let quota = Number.POSITIVE_INFINITY;
  for (const [, controllers, group] of read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)) {
    const unified = controllers === '';
    if (!unified && !controllers.split(',').includes('cpu')) continue;
    const mount = mounts.find(({ type, options }) =>
      unified ? type === 'cgroup2' : type === 'cgroup' && options.includes('cpu'),
    );
    for (const folder of mount ? foldersDownTo(group, mount) : []) {
      const [time, period] = unified
        ? read(`${folder}/cpu.max`).split(' ')
        : [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
      // No quota reads as 'max' or -1.
      const share = Number(time) / Number(period);
      if (share > 0) quota = Math.min(quota, share);
    }
  }
  return quota;
}

interface Mount {
  /** The group that the mount shows at its top. In a container that is often the container's own. */
  readonly root: string;
  readonly point: string;
  readonly type: string;
  readonly options: readonly string[];
}

function parseMount(line: string): Mount {
  const [place, system = ''] = line.split(' - ');
  const [, , , root, point] = place.split(' ');
  const [type, , options = ''] = system.split(' ');
  return { root, point, type, options: options.split(',') };
}

function foldersDownTo(group: string, { root, point }: Mount): string[] {
  const below = posix.relative(root, group);
  const names = below === '' || below.startsWith('..') ? [] : below.split('/');
  return [point, ...names.map((_, last) => posix.join(point, ...names.slice(0, last + 1)))];
}

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
