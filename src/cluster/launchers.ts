import { type ReadText, readText } from '../base/machine.ts';

export type Environment = Record<string, string | undefined>;

export type LauncherName = 'openmpi' | 'mpich' | 'pals' | 'slurm' | 'kubernetes';

/** What a launcher's variables say of this process. */
export interface Launch {
  readonly launcher: LauncherName;
  readonly rank: number;
  /** Kubernetes does not tell, nor always do MPICH and Cray's PALS. */
  readonly size: number | undefined;
  /** Processes of the job on this machine. */
  readonly onThisMachine: number | undefined;
}

/** Slurm numbers its batch, extern and interactive steps from here up. None of them is a launch. */
const FIRST_SPECIAL_STEP = 0xfffffff0;

/** An mpirun inside a Slurm job leaves both sets of variables, and then its own are the true ones. */
export function findLaunch(env: Environment): Launch | undefined {
  const read = (launcher: LauncherName, rankName: string, sizeName?: string, onThisMachine?: number) => {
    const rank = wholeNumber(env, rankName);
    const size = sizeName === undefined ? undefined : wholeNumber(env, sizeName);
    return rank === undefined ? undefined : { launcher, rank, size, onThisMachine };
  };
  if (env.OMPI_COMM_WORLD_SIZE) {
    return read(
      'openmpi',
      'OMPI_COMM_WORLD_RANK',
      'OMPI_COMM_WORLD_SIZE',
      wholeNumber(env, 'OMPI_COMM_WORLD_LOCAL_SIZE'),
    );
  }
  const isSlurmStep = Number(env.SLURM_STEP_ID) < FIRST_SPECIAL_STEP && Boolean(env.SLURM_STEP_NUM_TASKS);
  // srun may set PMI_SIZE as well; only MPICH's own launcher sets MPI_LOCALNRANKS.
  if (env.MPI_LOCALNRANKS || (env.PMI_SIZE && !isSlurmStep)) {
    return read(
      'mpich',
      env.PMI_PORT && !env.PMI_RANK ? 'PMI_ID' : 'PMI_RANK',
      'PMI_SIZE',
      wholeNumber(env, 'MPI_LOCALNRANKS'),
    );
  }
  if (isSlurmStep) return read('slurm', 'SLURM_PROCID', 'SLURM_STEP_NUM_TASKS', slurmTasksHere(env));
  // Slurm on a Cray sets this too.
  if (env.PALS_RANKID && !env.SLURM_JOB_ID)
    return read('pals', 'PALS_RANKID', 'PMI_SIZE', wholeNumber(env, 'PALS_LOCAL_SIZE'));
  return read('kubernetes', 'JOB_COMPLETION_INDEX');
}

/** `srun --pty` gives one task a terminal. The tasks of an srun in that shell inherit the variable, but have none. */
export function isInSlurmTerminal(env: Environment, read: ReadText = readText): boolean {
  if (!env.SLURM_PTY_PORT) return false;
  const [, , , , terminal = '0'] = read('/proc/self/stat')
    .replace(/^.*\) /s, '')
    .split(' ');
  return terminal !== '0';
}

export function wholeNumber(env: Environment, name: string): number | undefined {
  const text = env[name];
  if (text === undefined || text === '') return undefined;
  if (!/^\d+$/.test(text)) throw new Error(`${name} must be a whole number, not ${JSON.stringify(text)}.`);
  return Number(text);
}

/** Slurm writes the tasks of each machine as in "4(x2),3". */
function slurmTasksHere(env: Environment): number | undefined {
  let machine = wholeNumber(env, 'SLURM_NODEID') ?? 0;
  for (const [, tasks, repeats] of (env.SLURM_STEP_TASKS_PER_NODE ?? '').matchAll(/(\d+)(?:\(x(\d+)\))?/g)) {
    machine -= Number(repeats ?? 1);
    if (machine < 0) return Number(tasks);
  }
  return undefined;
}
