import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

export const FOLDER = '.cache/bench/cluster';
const MODEL = join(FOLDER, 'model.json');
const PEAKS = join(FOLDER, 'peak-memory');
const LAUNCHER = process.env.MPIRUN ?? 'mpirun';

export interface Run {
  /** Of the whole command, and of its fit alone. */
  seconds: number;
  fitSeconds: number;
  /** Of the largest process. */
  peakBytes: number;
  iterations: number;
  evaluations: number;
  traffic?: { calls: number; bytes: number; vectors: number };
  weights: number[];
}

export function launcherVersion(): string {
  const { error, stdout } = spawnSync(LAUNCHER, ['--version'], { encoding: 'utf8' });
  if (error || spawnSync('time').error) {
    throw new Error('This needs an MPI and GNU time: apt-get install mpich time');
  }
  return `${stdout.includes('HYDRA') ? 'MPICH' : 'Open MPI'} ${stdout.match(/\d+\.[\d.]+/)?.[0]}`;
}

/** From a file to a saved model, on so many ranks, or with 0 without MPI. It throws the command's error. */
export function run(ranks: number, args: string[]): Run {
  for (const file of [MODEL, PEAKS]) rmSync(file, { force: true });
  const [program, ...words] = [
    ...(ranks > 0 ? [LAUNCHER, '-n', String(ranks)] : []),
    ...['time', '-q', '-a', '-f', '%M', '-o', PEAKS, process.execPath, 'dist/esm/cli/main.js'],
    ...['fit', ...args, '--json', '--quiet', '--out', MODEL, ...(ranks > 0 ? ['--mpi'] : [])],
  ];
  const asRoot = { OMPI_ALLOW_RUN_AS_ROOT: '1', OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1' };
  const env = { ...process.env, TFJS_CG_THREADS: '1', ...(process.getuid?.() === 0 && asRoot) };
  const start = performance.now();
  const done = spawnSync(program, words, { env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  const seconds = (performance.now() - start) / 1000;
  if (done.status !== 0) throw new Error(done.stderr.trim());
  const report = JSON.parse(done.stdout);
  return {
    seconds,
    fitSeconds: report.seconds,
    peakBytes: 1024 * Math.max(...readFileSync(PEAKS, 'utf8').trim().split('\n').map(Number)),
    iterations: report.iterations,
    evaluations: report.functionEvaluations,
    traffic: report.traffic,
    weights: JSON.parse(readFileSync(MODEL, 'utf8')).weights,
  };
}
