// What the command line does between reading its flags and importing the program.
import { writeSync } from 'node:fs';
import { claimLaunch, detectLaunch, type Membership } from '../cluster/membership.ts';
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
export function joinLaunch(): 'run' | 'serve' {
  membership = detectLaunch(clusterFlags(), process.env);
  if (membership === undefined) return 'run';
  const { node, nodes, localNodes } = membership;
  if (optionsFromFlags().nodes !== undefined) {
    throw new Error(
      `This process is node ${node} of a job of ${nodes}, so it cannot start nodes itself. Leave out -n.`,
    );
  }
  claimLaunch(process.env);
  if (node !== 0) return 'serve';
  const link = nodes > 1 ? new ServiceLink({ membership, code: programFingerprint() }) : undefined;
  adoptLaunch({ node, nodes, localNodes }, link);
  return 'run';
}

/** Where `joinLaunch` said 'serve'. Ends the process when the job ends. */
export async function serveAsNode(): Promise<never> {
  const member = membership as Membership;
  const { serve } = await import('./serve.ts');
  const onFailure = (cause: unknown) => writeSync(2, `untied: node ${member.node} stops: ${messageOf(cause)}\n`);
  process.exit((await serve(member, { code: programFingerprint(), onFailure })) ? 0 : 1);
}
