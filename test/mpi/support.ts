// Starts jobs under Debian's two MPIs, on this machine's loopback and shared memory only.
import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll } from 'vitest';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export interface Implementation {
  readonly name: string;
  /** Debian's. */
  readonly package: string;
  readonly launcher: string;
  readonly flags: string[];
  readonly library: string;
}

export const MPICH: Implementation = {
  name: 'MPICH',
  package: 'mpich',
  launcher: 'mpirun.mpich',
  flags: ['-launcher', 'fork', '-hosts', '127.0.0.1', '-localhost', '127.0.0.1', '-iface', 'lo'],
  library: 'libmpich.so.12',
};

export const OPEN_MPI: Implementation = {
  name: 'Open MPI',
  package: 'openmpi-bin',
  launcher: 'mpirun.openmpi',
  flags: [
    ...['--oversubscribe', '--bind-to', 'none'],
    ...(process.getuid?.() === 0 ? ['--allow-run-as-root'] : []),
  ],
  library: 'libmpi.so.40',
};

export const IMPLEMENTATIONS = [MPICH, OPEN_MPI];

/** For both libraries in every job, as some tests load one under the other's launcher. */
const LOOPBACK = {
  UCX_TLS: 'self,sm',
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_btl: 'self,vader',
  OMPI_MCA_oob_tcp_if_include: 'lo',
  // Containers often forbid one process to read another's memory.
  OMPI_MCA_btl_vader_single_copy_mechanism: 'none',
};

export interface LaunchOptions {
  readonly env?: Record<string, string | undefined>;
  readonly cwd?: string;
  /** In milliseconds. A job that lasts longer is killed, and its promise rejects. */
  readonly timeout?: number;
}

export interface Outcome {
  /** Null if a signal ended the launcher. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs `node ...nodeArgs` on each rank. `child` is the launcher. */
export function launch(
  implementation: Implementation,
  ranks: number,
  nodeArgs: string[],
  { env, cwd, timeout = 90_000 }: LaunchOptions = {},
): Promise<Outcome> & { child: ChildProcess } {
  const { name, launcher, flags } = implementation;
  const child = spawn(launcher, [...flags, '-n', `${ranks}`, process.execPath, ...nodeArgs], {
    cwd,
    env: { ...process.env, ...LOOPBACK, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const outcome = new Promise<Outcome>((resolve, reject) => {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      // On this signal a launcher kills its ranks.
      child.kill('SIGTERM');
      setTimeout(() => child.kill('SIGKILL'), 5000).unref();
    }, timeout);
    child.on('error', (cause) => {
      const remedy = `Run \`apt install ${implementation.package}\`.`;
      reject(new Error(`These tests need ${name}'s ${launcher}. ${remedy}`, { cause }));
    });
    child.on('close', (code) => {
      clearTimeout(timer);
      if (!isLate) return resolve({ code, ...output });
      reject(new Error(`The job took over ${timeout} ms.\n${output.stdout}${output.stderr}`));
    });
  });
  return Object.assign(outcome, { child });
}

const folders: string[] = [];
afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/**
 * Makes one file, which starts fast, of a program such as 'test/mpi/programs/sums.ts' or
 * 'src/cli/main.ts'.
 */
export function bundle(entry: string): string {
  // Within the checkout, so that it finds the packages.
  const cache = join(CHECKOUT, '.cache');
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, 'mpi-'));
  folders.push(folder);
  const outfile = join(folder, basename(entry).replace(/\.ts$/, '.mjs'));
  buildSync({
    absWorkingDir: CHECKOUT,
    entryPoints: [entry],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    logLevel: 'error',
  });
  return outfile;
}

/** What each rank gave to `report` of programs/report.ts. It throws unless the job ends cleanly. */
export async function reportsOf(
  ...[implementation, ranks, args, options]: Parameters<typeof launch>
) {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
  folders.push(folder);
  const env = { ...options?.env, REPORTS: folder };
  const { code, stdout, stderr } = await launch(implementation, ranks, args, { ...options, env });
  if (code !== 0) throw new Error(`The job ended with ${code}.\n${stdout}${stderr}`);
  return Array.from({ length: ranks }, (_, rank) =>
    JSON.parse(readFileSync(join(folder, `${rank}.json`), 'utf8')),
  );
}
