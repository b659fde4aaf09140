// What needs no MPI. The rest is in test/mpi.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { shareOfCores } from '../../src/device/wasm/thread-count.js';
import { checkSize, findLauncher, hideLauncher } from '../../src/node/mpi/launcher.js';
import { libraryFiles } from '../../src/node/mpi/library-files.js';
import { loadLibrary } from '../../src/node/mpi/load.js';

const HYDRA = { PMI_SIZE: '4', PMI_FD: '6', MPI_LOCALNRANKS: '2' };
const ORTE = { OMPI_COMM_WORLD_SIZE: '4', PMIX_NAMESPACE: '1', OMPI_COMM_WORLD_LOCAL_SIZE: '2' };
const BATCH = { SLURM_NTASKS: '4', SLURM_PROCID: '0' };
const SRUN = { ...BATCH, SLURM_STEP_NUM_TASKS: '4' };
const DAEMONS = { ...BATCH, SLURM_STEP_NUM_TASKS: '1' };

describe('the launcher', () => {
  it.each([
    [HYDRA, ['MPICH'], 4],
    [{ ...DAEMONS, ...HYDRA }, ['MPICH'], 4],
    [{ PMI_PORT: 'host:1', MPI_LOCALNRANKS: '2' }, ['MPICH'], undefined],
    [ORTE, ['Open MPI'], 4],
    [{ ...DAEMONS, ...ORTE }, ['Open MPI'], 4],
    [SRUN, ['Open MPI', 'MPICH'], 4],
    [{ ...SRUN, PMIX_NAMESPACE: 'slurm.pmix.1.0' }, ['Open MPI', 'MPICH'], 4],
    [{ ...SRUN, PMI_SIZE: '4', PMI_FD: '9' }, ['MPICH', 'Open MPI'], 4],
    [{ PMIX_NAMESPACE: 'job', PMIX_RANK: '2' }, ['Open MPI', 'MPICH'], undefined],
  ])('is found in %j, but not by a child', (env, families, size) => {
    expect(findLauncher(env)).toMatchObject({ families, size });
    const inherited = { ...env };
    hideLauncher(inherited);
    expect(findLauncher(inherited)).toBeUndefined();
  });

  it.each([{}, BATCH, DAEMONS, { OMPI_MCA_btl: 'self' }])('is absent from %j', (env) => {
    expect(findLauncher(env)).toBeUndefined();
  });

  it.each([
    [HYDRA, /started 4 processes, but lib counts 1.*MPICH library/],
    [SRUN, /--mpi=pmix/],
    [{ PMIX_NAMESPACE: 'job', PMIX_RANK: '2' }, /started at least 3/],
  ])('must count as MPI does in %j', (env, message) => {
    expect(() => checkSize(findLauncher(env), 1, 'lib')).toThrow(message);
    expect(() => checkSize(findLauncher(env), 4, 'lib')).not.toThrow();
  });
});

describe.runIf(process.platform === 'linux')('the library', () => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'tfjs-cg-')));
  afterAll(() => rmSync(root, { recursive: true }));
  const [mpich, openMpi, own] = [
    'conda/lib/libmpi.so.12',
    'conda/lib/libmpi.so.40',
    'own/libmpi.so.12',
    'conda/bin/mpiexec',
  ].map((name) => {
    const file = join(root, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, '');
    return file;
  });
  symlinkSync(join(root, 'conda/bin/mpiexec'), join(root, 'mpiexec'));
  const env = { PATH: `/absent:${root}`, LD_LIBRARY_PATH: `/absent:${root}/own` };
  const ours = (files) => files.filter((file) => file.startsWith(root) || !file.includes('/'));

  it("is looked for on LD_LIBRARY_PATH, beside the launcher, and then by the system's loader", () => {
    expect(ours(libraryFiles(['MPICH'], env))).toEqual([
      own,
      mpich,
      'libmpich.so.12',
      'libmpi.so.12',
    ]);
    expect(ours(libraryFiles(['Open MPI'], env))).toEqual([openMpi, 'libmpi.so.40']);
  });

  it("is the loaded module's where either MPI may be meant", () => {
    expect(libraryFiles(['Open MPI', 'MPICH'], env)[0]).toBe(own);
  });

  it('can be named', () => {
    expect(libraryFiles(['MPICH'], { ...env, TFJS_CG_MPI_LIBRARY: 'a.so' })).toEqual(['a.so']);
  });

  it.each([
    [HYDRA, /apt install mpich.*TFJS_CG_MPI_LIBRARY.*libmpich\.so\.12: no such file/s],
    [ORTE, /apt install openmpi-bin.*libmpi\.so\.40: no such file/s],
  ])('is asked for if it is missing under %j', (launched, message) => {
    const load = () => {
      throw new Error('no such file');
    };
    expect(() => loadLibrary({ load }, findLauncher(launched))).toThrow(message);
  });
});

it.each([
  [{}, 16, 16],
  [BATCH, 16, 16],
  [HYDRA, 16, 8],
  [HYDRA, 1, 1],
  [{ ...ORTE, OMPI_COMM_WORLD_LOCAL_SIZE: '5' }, 16, 3],
  [{ ...ORTE, OMPI_COMM_WORLD_LOCAL_SIZE: '8', OMPI_MCA_orte_bound_at_launch: '1' }, 8, 2],
  [{ SLURM_STEP_TASKS_PER_NODE: '4(x2),3' }, 8, 2],
  [{ SLURM_STEP_TASKS_PER_NODE: '4(x2),3', SLURM_CPUS_PER_TASK: '3' }, 3, 3],
  [{ ...HYDRA, SLURM_STEP_TASKS_PER_NODE: '1', SLURM_CPUS_PER_TASK: '1' }, 8, 4],
])(
  'gives a process with %j, which may use %i of 16 cores, a share of %i',
  (env, available, share) => {
    const host = { availableParallelism: () => available, cpus: () => new Array(16) };
    expect(shareOfCores(env, host)).toBe(share);
  },
);
