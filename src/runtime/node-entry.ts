// The first file of a node that `-n` or `configure({ nodes })` starts.
import { rmSync } from 'node:fs';
import { detectLaunch, type Membership } from '../cluster/membership.ts';
import { adoptModuleSetup } from '../modules/program.ts';
import { messageOf } from './failure.ts';
import type { NodeSetup } from './local-nodes.ts';
import { serve } from './serve.ts';

let lockFile: string | undefined;

/** Unlike process.exit, a signal does not wait for a worker that is stuck in a system call. */
function followLauncher(): void {
  if (lockFile !== undefined) rmSync(lockFile, { force: true });
  process.kill(process.pid, 'SIGKILL');
}

// Ctrl-C reaches the whole process group. The program may handle it and go on, and if it ends, so does this node.
process.on('SIGINT', () => {});
process.on('disconnect', followLauncher);
if (!process.connected) followLauncher();

process.once('message', async (setup: NodeSetup) => {
  lockFile = setup.lockFile;
  adoptModuleSetup(setup.modules);
  const membership = detectLaunch({}, setup.environment) as Membership;
  const onFailure = (cause: unknown) => process.send?.(messageOf(cause), () => {});
  // After a failure it waits to be killed, so that its end is not taken for the cause.
  if (await serve(membership, { lockFile, onFailure })) process.exit(0);
});
