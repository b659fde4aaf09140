// Tells from the environment what started this process.

/** The two binary interfaces. Intel MPI, MVAPICH and Cray's MPI have MPICH's. */
export type Family = 'MPICH' | 'Open MPI';

export interface Launcher {
  readonly name: string;
  /** The libraries that it may be meant for, the likelier first. */
  readonly families: readonly Family[];
  /** How many processes it started, if it tells. */
  readonly size?: number;
  /** It started at least so many. */
  readonly leastSize: number;
}

/** A process with none of these has no launcher. */
const MARKS = [
  'OMPI_COMM_WORLD_SIZE',
  'PMI_SIZE',
  'PMI_PORT',
  'PMIX_NAMESPACE',
  'SLURM_STEP_NUM_TASKS',
] as const;

export function findLauncher(env: NodeJS.ProcessEnv): Launcher | undefined {
  const count = (name: string): number | undefined => Number(env[name]) || undefined;
  const launcher = (name: string, families: Family[], size?: number): Launcher => ({
    name,
    families,
    size,
    leastSize: size ?? count('MPI_LOCALNRANKS') ?? (count('PMIX_RANK') ?? 0) + 1,
  });
  // Each mpirun comes before Slurm, whose variables then count mpirun's daemons.
  if (env.OMPI_COMM_WORLD_SIZE) {
    return launcher("Open MPI's mpirun", ['Open MPI'], count('OMPI_COMM_WORLD_SIZE'));
  }
  const hasPmi = env.PMI_SIZE || env.PMI_PORT;
  if (hasPmi && env.MPI_LOCALNRANKS) {
    return launcher("MPICH's mpirun", ['MPICH'], count('PMI_SIZE'));
  }
  const tasks = count('SLURM_STEP_NUM_TASKS');
  // Such as the shell of `srun --pty`, in which one program after another may run.
  if (tasks === 1) return undefined;
  if (!(tasks || hasPmi || env.PMIX_NAMESPACE)) return undefined;
  return launcher(
    tasks ? 'srun' : 'an MPI launcher',
    hasPmi ? ['MPICH', 'Open MPI'] : ['Open MPI', 'MPICH'],
    count('PMI_SIZE') ?? tasks,
  );
}

/** Keeps this process's children from taking themselves for its rank. */
export function hideLauncher(env: NodeJS.ProcessEnv): void {
  for (const name of MARKS) delete env[name];
}

/** A library that cannot talk to the launcher makes each process a cluster of one, and tells nobody. */
export function checkSize(launcher: Launcher, size: number, file: string): void {
  const { name, families, leastSize } = launcher;
  if (launcher.size ? size === launcher.size : size >= leastSize) return;
  const started = launcher.size ?? `at least ${leastSize}`;
  const remedy =
    name === 'srun'
      ? 'Give srun the --mpi=pmix or --mpi=pmi2 that this library was built for, or set TFJS_CG_MPI_LIBRARY to another.'
      : `Set TFJS_CG_MPI_LIBRARY to the ${families.join(' or ')} library that came with the launcher.`;
  throw new Error(
    `The MPI library does not match the launcher: ${name} started ${started} processes, but ${file} counts ${size}. ${remedy}`,
  );
}
