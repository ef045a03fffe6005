// What the command line does between reading its flags and importing the program.
import { writeSync } from 'node:fs';
import { claimLaunch, detectLaunch, type Membership, unsizedLaunch } from '../cluster/membership.ts';
import { programFingerprint } from '../modules/fingerprint.ts';
import { messageOf } from './failure.ts';
import { clusterFlags, optionsFromFlags } from './flags.ts';
import { adoptLaunch } from './lifecycle.ts';
import { ServiceLink } from './service-link.ts';

let membership: Membership | undefined;

/**
 * Takes this process's place in the job of mpirun, srun or the like, if there is one, and says what it is to do.
 * Node 0 joins the others now, since they wait for it however late the program starts its first task.
 */
export async function joinLaunch(): Promise<'run' | 'serve'> {
  const flags = clusterFlags();
  const unsized = unsizedLaunch(flags, process.env);
  const size = unsized === undefined ? flags.size : (await import('../cluster/mpi-join.ts')).askSize(unsized);
  membership = detectLaunch({ ...flags, size }, process.env);
  if (membership === undefined) return 'run';
  const { node, nodes, localNodes } = membership;
  if (optionsFromFlags().nodes !== undefined) {
    throw new Error(
      `This process is node ${node} of a job of ${nodes}, so it cannot start nodes itself. Leave out -n.`,
    );
  }
  claimLaunch(process.env);
  if (node !== 0) return 'serve';
  const link = nodes > 1 ? new ServiceLink({ membership, code: programFingerprint() }, giveUp) : undefined;
  adoptLaunch({ node, nodes, localNodes }, link);
  return 'run';
}

/** Where `joinLaunch` said 'serve'. Ends the process when the job ends. */
export async function serveAsNode(): Promise<never> {
  const { serve } = await import('./serve.ts');
  const endedInOrder = await serve(membership as Membership, { code: programFingerprint(), onFailure: sayWhy });
  process.exit(endedInOrder ? 0 : 1);
}

/** Nodes that cannot find each other are a fault of the set-up, which the program can do nothing about. */
function giveUp(cause: unknown): never {
  sayWhy(cause);
  process.exit(1);
}

function sayWhy(cause: unknown): void {
  writeSync(process.stderr.fd, `untied: node ${membership?.node} stops: ${messageOf(cause)}\n`);
}
