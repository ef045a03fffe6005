// How much of the machine this process may use. Node's own answers miss the limits of control groups above its own, and
// newer versions round a CPU quota down.
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { posix } from 'node:path';

/** Gives a file's text, or '' where there is none. */
export type ReadText = (path: string) => string;

const UNLIMITED = Number.POSITIVE_INFINITY;

/** The cores on which this process may be scheduled. */
export function allowedCores(read: ReadText = readText): number {
  const allowed = coresIn(/^Cpus_allowed_list:(.*)$/m.exec(read('/proc/self/status'))?.[1] ?? '');
  const online = new Set(coresIn(read('/sys/devices/system/cpu/online')));
  return allowed.filter((core) => online.has(core)).length || availableParallelism();
}

/** The cores of its cpuset, which other processes of the job may share. A launcher binds each to a part of those. */
export function pooledCores(read: ReadText = readText): number {
  const lists = groupsOf('cpuset', read).map(({ folder, isUnified }) =>
    coresIn(read(`${folder}/cpuset.${isUnified ? 'cpus.effective' : 'effective_cpus'}`)),
  );
  return lists.findLast((list) => list.length > 0)?.length ?? Math.max(1, cpus().length);
}

export function defaultWorkers(localNodes: number, cores = allowedCores(), read: ReadText = readText): number {
  const quotas = groupsOf('cpu', read).map(({ folder, isUnified }) => {
    const [time, period] = isUnified
      ? read(`${folder}/cpu.max`).split(' ')
      : [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    return limitFrom(Number(time) / Number(period));
  });
  return Math.max(1, Math.floor(Math.min(cores, Math.ceil(Math.min(...quotas))) / localNodes));
}

export function usableMemory(machineBytes = totalmem(), read: ReadText = readText): number {
  const limits = groupsOf('memory', read).map(({ folder, isUnified }) =>
    limitFrom(Number(read(`${folder}/memory.${isUnified ? 'max' : 'limit_in_bytes'}`))),
  );
  return Math.min(machineBytes, ...limits);
}

/** The addresses that `ulimit -v` has left, in bytes. */
export function freeAddresses(read: ReadText = readText): number {
  const limit = limitFrom(Number(/^Max address space +(\S+)/m.exec(read('/proc/self/limits'))?.[1]));
  if (limit === UNLIMITED) return limit;
  return limit - 1024 * Number(/^VmSize:\s*(\d+)/m.exec(read('/proc/self/status'))?.[1] ?? 0);
}

/** No limit reads as a word, as -1, or as nothing. */
function limitFrom(value: number): number {
  return value > 0 ? value : UNLIMITED;
}

/** From a list such as `0-3,8`. */
function coresIn(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, offset) => Number(first) + offset),
  );
}

/** This process's control group and those above it, the outermost first. */
function groupsOf(controller: string, read: ReadText): { folder: string; isUnified: boolean }[] {
  const mounts = read('/proc/self/mountinfo').split('\n').map(parseMount);
  return [...read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm)].flatMap(([, controllers, group]) => {
    const isUnified = controllers === '';
    if (!isUnified && !controllers.split(',').includes(controller)) return [];
    const mount = mounts.find(({ type, options }) =>
      isUnified ? type === 'cgroup2' : type === 'cgroup' && options.includes(controller),
    );
    return (mount ? foldersDownTo(group, mount) : []).map((folder) => ({ folder, isUnified }));
  });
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

export function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
