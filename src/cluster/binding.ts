import { allowedCores, pooledCores, type ReadText } from '../base/machine.ts';
import type { LauncherName } from './launchers.ts';

const HOW_TO_UNBIND: Partial<Record<LauncherName, string>> = {
  openmpi: 'Give mpirun --bind-to none',
  mpich: 'Give mpirun -bind-to none',
  pals: 'Give mpiexec --cpu-bind none',
  slurm: 'Give srun --cpus-per-task',
};

/** A launcher that binds each process to a share of the job's cores has already done part of the dividing. */
export function nodesSharingCores(onThisMachine: number, read?: ReadText): number {
  const share = Math.min(1, allowedCores(read) / pooledCores(read));
  return Math.max(1, Math.ceil(onThisMachine * share));
}

/** Open MPI binds each process to one core unless told not to, and the workers would take turns on it in silence. */
export function warnIfBound(membership: { node: number; launcher: LauncherName | undefined }, workers: number): void {
  const advice = membership.launcher && HOW_TO_UNBIND[membership.launcher];
  if (advice === undefined) return;
  const allowed = allowedCores();
  if (workers <= allowed || allowed >= pooledCores()) return;
  const share = allowed === 1 ? 'one core' : `${allowed} hardware threads`;
  process.stderr.write(
    `untied: node ${membership.node} has ${workers} workers, but the launcher bound it to ${share}. ${advice}.\n`,
  );
}
