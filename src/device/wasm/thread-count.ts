/** More threads than this only compete for the memory bus. */
const MAX_THREADS = 4;

/**
 * How many threads the kernels may use: one outside Node, and at most `TFJS_CG_THREADS` or, without
 * that, this process's share of the cores.
 */
export function allowedThreads(): number {
  // Not an import, which bundlers would follow.
  const os = globalThis.process?.getBuiltinModule?.('node:os');
  if (!os) return 1;
  const setting = process.env.TFJS_CG_THREADS || String(shareOfCores(process.env, os));
  if (!/^\d+$/.test(setting)) {
    throw new RangeError(
      `TFJS_CG_THREADS must be a whole number, but is '${setting}'. Unset it, or use 1 for no workers.`,
    );
  }
  return Math.max(1, Math.min(Number(setting), os.availableParallelism(), MAX_THREADS));
}

interface Host {
  availableParallelism(): number;
  cpus(): unknown[];
}

/** An MPI launcher may start several processes on a host. They can start wasm before they connect. */
export function shareOfCores(env: Record<string, string | undefined>, host: Host): number {
  const count = (name: string): number => Math.max(0, Number.parseInt(env[name] ?? '', 10)) || 0;
  const byMpirun = count('OMPI_COMM_WORLD_LOCAL_SIZE') || count('MPI_LOCALNRANKS');
  // A list such as 4(x2),3.
  const bySrun = count('SLURM_STEP_TASKS_PER_NODE');
  if (!byMpirun && bySrun && count('SLURM_CPUS_PER_TASK')) return count('SLURM_CPUS_PER_TASK');
  // A rank that is bound sees only some of the cores that the ranks share.
  const cores = env.OMPI_MCA_orte_bound_at_launch
    ? host.cpus().length
    : host.availableParallelism();
  return Math.max(1, Math.floor(cores / (byMpirun || bySrun || 1)));
}
