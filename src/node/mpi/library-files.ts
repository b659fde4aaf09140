// Where the MPI library of a launcher may be.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import type { Family } from './launcher.js';

/** With their versions: the plain names come only with development packages, and may be either MPI. */
const NAMES: Record<Family, string[]> =
  process.platform === 'darwin'
    ? { MPICH: ['libmpi.12.dylib'], 'Open MPI': ['libmpi.40.dylib'] }
    : { MPICH: ['libmpich.so.12', 'libmpi.so.12'], 'Open MPI': ['libmpi.so.40'] };

/** Fedora's and Homebrew's, which the system's loader does not search. */
const PREFIXES = [
  '/usr/lib64/mpich',
  '/usr/lib64/openmpi',
  ...['/opt/homebrew/opt', '/usr/local/opt'].flatMap((opt) => [`${opt}/mpich`, `${opt}/open-mpi`]),
  '/usr/local',
];

/** The files to try, in order. A bare name is left to the system's loader. */
export function libraryFiles(families: readonly Family[], env: NodeJS.ProcessEnv): string[] {
  if (env.TFJS_CG_MPI_LIBRARY) return [env.TFJS_CG_MPI_LIBRARY];
  const names = families.flatMap((family) => NAMES[family]);
  const within = (folders: string[]): string[] =>
    folders.flatMap((folder) => names.map((name) => join(folder, name))).filter(existsSync);
  const under = (prefixes: string[]): string[] =>
    within(prefixes.flatMap((prefix) => [join(prefix, 'lib'), join(prefix, 'lib64')]));
  // On Linux the first is the launcher or its daemon, unless a script stands between.
  const launchers = [
    `/proc/${process.ppid}/exe`,
    ...foldersOf(env.PATH).map((folder) => join(folder, 'mpiexec')),
  ];
  const files = [
    ...within(foldersOf(env.LD_LIBRARY_PATH)),
    ...under(launchers.flatMap(prefixOf)),
    ...names,
    ...under(PREFIXES),
  ];
  return [...new Set(files)];
}

function foldersOf(list = ''): string[] {
  return list.split(delimiter).filter(Boolean);
}

function prefixOf(program: string): string[] {
  try {
    return [dirname(dirname(realpathSync(program)))];
  } catch {
    return [];
  }
}
