import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { skipAloud } from './nodes.ts';

/** `ip netns exec` gives each command its own mounts, so this one is seen by nothing else. */
const WITH_HOSTS_FILE = 'mount --bind "$0" /etc/hosts && exec "$@"';

export const SUBNETS = [
  ['TCP', '127.9.9'],
  ['TLS', '192.0.2'],
];

const ip = (...args) => execFileSync('ip', args, { stdio: 'pipe' });

/**
 * Makes hosts in network namespaces of their own, joined by a bridge in one more, with no route to anywhere else.
 * Host `n` has the address `${subnet}.${n + 1}`.
 */
export function makeHosts({ skip, onTestFinished }, count, subnet) {
  const hub = `untied-${randomUUID().slice(0, 8)}`;
  if (process.getuid?.() !== 0 || spawnSync('ip', ['netns', 'add', hub]).status !== 0) {
    skipAloud(skip, 'making network namespaces takes root and iproute2');
  }
  const hosts = Array.from({ length: count }, (_, index) => `${hub}-${index}`);
  const folder = mkdtempSync(join(tmpdir(), 'untied-hosts-'));
  onTestFinished(() => {
    rmSync(folder, { recursive: true });
    for (const name of [hub, ...hosts]) spawnSync('ip', ['netns', 'delete', name]);
  });
  ip('-n', hub, 'link', 'add', 'hub', 'up', 'type', 'bridge');
  for (const [index, host] of hosts.entries()) {
    const setKernel = (name, value) =>
      ip('netns', 'exec', host, 'sh', '-c', `echo ${value} > /proc/sys/net/ipv4/${name}`);
    writeFileSync(join(folder, host), '');
    ip('netns', 'add', host);
    ip('-n', hub, 'link', 'add', `port${index}`, 'type', 'veth', 'peer', 'name', 'eth0', 'netns', host);
    ip('-n', hub, 'link', 'set', `port${index}`, 'master', 'hub', 'up');
    // Lets a subnet inside 127/8 cross the bridge: links are plain TCP only between such addresses.
    setKernel('conf/eth0/route_localnet', 1);
    for (const buffer of ['tcp_rmem', 'tcp_wmem']) setKernel(buffer, '4096 16384 16384');
    ip('-n', host, 'address', 'add', `${subnet}.${index + 1}/24`, 'dev', 'eth0', 'scope', 'global');
    ip('-n', host, 'link', 'set', 'eth0', 'up');
    if (!subnet.startsWith('127.')) ip('-n', host, 'link', 'set', 'lo', 'up');
  }
  return {
    /** For each host, what to put before a command to run it there. It then sees its own /etc/hosts. */
    prefixes: hosts.map((host) => ['ip', 'netns', 'exec', host, 'sh', '-c', WITH_HOSTS_FILE, join(folder, host)]),
    name: (index, name, address) => appendFileSync(join(folder, hosts[index]), `${address} ${name}\n`),
    /** The host's packets vanish, while its own interface stays up. */
    cut: (index) => ip('-n', hub, 'link', 'set', `port${index}`, 'nomaster'),
  };
}
