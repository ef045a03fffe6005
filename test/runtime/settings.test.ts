import { describe, expect, test } from 'vitest';
import { allowedCores, defaultWorkers, usableMemory } from '../../src/base/machine.ts';
import { nodesSharingCores } from '../../src/cluster/binding.ts';
import { flagsForNodes, flagsForThreads } from '../../src/runtime/node-flags.ts';
import { checkOptions } from '../../src/runtime/options.ts';
import { cli, runCommand } from '../support/run.ts';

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

  const inCpuset = (cpuset, affinity) => (path) =>
    ({
      ...version2('/job/step/task', {}),
      '/proc/self/status': `Name:\tnode\nCpus_allowed_list:\t${affinity}\n`,
      '/sys/devices/system/cpu/online': '0-63\n',
      '/sys/fs/cgroup/cpuset.cpus.effective': '0-63\n',
      '/sys/fs/cgroup/job/step/cpuset.cpus.effective': cpuset,
    })[path] ?? '';

  test('counts the cores that are online, whatever libuv makes of the quota', () => {
    expect(allowedCores(inCpuset('', '0-2,62-127'))).toBe(5);
  });

  test.each([
    ['unbound in a cpuset that they share', '8-15', '8-15', 2],
    ['bound within that cpuset', '8-15', '10-11', 2],
    ['unbound on the whole machine', '', '0-63', 16],
    ['bound to a socket', '', '0-31', 16],
  ])('of four ranks that are %s is their share', (_how, cpuset, affinity, expected) => {
    const read = inCpuset(cpuset, affinity);
    expect(defaultWorkers(nodesSharingCores(4, read), allowedCores(read), read)).toBe(expected);
  });

  test('and the memory follows the tightest group above the process', () => {
    const memory = (files) => usableMemory(1000, (path) => files[path] ?? '');
    const limits = { '/sys/fs/cgroup/job/memory.max': '300\n', '/sys/fs/cgroup/job/task/memory.max': 'max\n' };
    expect(memory({ ...version2('/job/task', {}), ...limits })).toBe(300);
    expect(memory(version2('/', {}))).toBe(1000);
    expect(
      memory({
        '/proc/self/cgroup': '3:memory:/slurm/job/step\n',
        '/proc/self/mountinfo': '41 30 0:36 / /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory',
        '/sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes': '200\n',
        '/sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes': '9223372036854771712\n',
      }),
    ).toBe(200);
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

describe.runIf(process.platform === 'linux')('under ulimit -v 4194304', () => {
  const limited = (flags) =>
    runCommand('sh', [
      '-c',
      'ulimit -v 4194304 && exec "$@"',
      'sh',
      process.execPath,
      cli,
      'run',
      ...flags.split(' '),
      'examples/cg.ts',
    ]);

  test.each(['-w 4', '-n 2 -w 2'])('%s runs', async (flags) => {
    expect(await limited(flags)).toMatchObject({ code: 0, stdout: expect.stringMatching(/: verified\n$/) });
  });

  test('too many workers get an error that names the limit', async () => {
    expect(await limited('-w 64')).toMatchObject({ code: 1, stderr: expect.stringContaining('Raise ulimit -v') });
  });
});
