import { describe, expect, test } from 'vitest';
import { defaultWorkers } from '../../src/runtime/cores.ts';
import { flagsForNodes, flagsForThreads } from '../../src/runtime/node-flags.ts';
import { checkOptions } from '../../src/runtime/options.ts';

describe('options', () => {
  test('undefined ones are dropped, so that they override nothing', () => {
    expect(checkOptions({ nodes: undefined, workers: 3, chaos: 0 })).toStrictEqual({ workers: 3, chaos: 0 });
  });

  test.each([
    [{ workers: 0 }, RangeError, 'workers must be a whole number from 1 to 1022, not 0'],
    [{ workers: '4' }, TypeError, "workers must be a whole number from 1 to 1022, not '4'"],
    [{ nodes: 1.5 }, RangeError, 'nodes must be a whole number from 1 to 256, not 1.5'],
    [{ cacheBytes: -1 }, RangeError, 'cacheBytes must be a whole number from 1 up, not -1'],
    [{ chaos: Number.NaN }, RangeError, 'chaos must be a whole number, not NaN'],
    [{ threads: 2 }, TypeError, "no option 'threads'. The options are nodes, workers, cacheBytes, chaos"],
    [4, TypeError, 'must be an object'],
    [null, TypeError, 'must be an object'],
  ])('%o is refused', (options, type, message) => {
    expect(() => checkOptions(options)).toThrow(type);
    expect(() => checkOptions(options)).toThrow(message);
  });
});

describe('the default number of workers', () => {
  const workers = (files, localNodes = 1, cores = 64) => defaultWorkers(localNodes, cores, (path) => files[path] ?? '');
  const version2 = (group, limits) => ({
    '/proc/self/cgroup': `0::${group}\n`,
    '/proc/self/mountinfo': '30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n',
    ...Object.fromEntries(Object.entries(limits).map(([at, limit]) => [`/sys/fs/cgroup${at}/cpu.max`, `${limit}\n`])),
  });
  const version1 = (quota) => ({
    '/proc/self/cgroup': '5:cpuset:/docker/abc\n4:cpu,cpuacct:/docker/abc\n0::/\n',
    '/proc/self/mountinfo': [
      '40 30 0:35 /docker/abc /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset',
      '41 30 0:36 /docker/abc /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct',
    ].join('\n'),
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': `${quota}\n`,
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
  });

  test('is the number of cores where there is no quota', () => {
    expect(workers({})).toBe(64);
    expect(workers(version2('/', { '': 'max 100000' }))).toBe(64);
    expect(workers(version1(-1))).toBe(64);
  });

  test('follows the quota of cgroup v1 and v2, rounded up', () => {
    expect(workers(version1(300000))).toBe(3);
    expect(workers(version2('/', { '': '150000 100000' }))).toBe(2);
    expect(workers(version2('/', { '': '10000 100000' }))).toBe(1);
  });

  test('follows the tightest group above the process', () => {
    const limits = { '/pods': '800000 100000', '/pods/one': '200000 50000', '/pods/one/app': 'max 100000' };
    expect(workers(version2('/pods/one/app', limits))).toBe(4);
  });

  test('is no more than the affinity allows, and is divided among local nodes', () => {
    expect(workers(version1(800000), 1, 2)).toBe(2);
    expect(workers(version1(800000), 3)).toBe(2);
    expect(workers(version1(800000), 20)).toBe(1);
  });
});

describe("Node's own flags", () => {
  const given = [
    ...['--max-old-space-size=99', '--inspect=0', '-e', 'run()', '--input-type', 'module', '-r', './setup.cjs'],
    ...['--import', 'untied/register', '--import=file:///app/node_modules/tsx/dist/loader.mjs', '--conditions=dev'],
  ];

  test('threads get those that say how modules load', () => {
    expect(flagsForThreads(given)).toEqual(['-r', './setup.cjs', '--conditions=dev']);
  });

  test('local nodes get all that do not change what runs', () => {
    expect(flagsForNodes(given)).toEqual(['--max-old-space-size=99', '-r', './setup.cjs', '--conditions=dev']);
  });
});
