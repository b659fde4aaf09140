// Loads the two optional parts, koffi and an MPI library, or says what to install.
import { constants } from 'node:os';
import type { Family, Launcher } from './launcher.js';
import { libraryFiles } from './library-files.js';

export type Koffi = Pick<typeof import('koffi'), 'load'>;
export type Library = ReturnType<Koffi['load']>;

const PACKAGES: Record<Family, string> = {
  MPICH: 'MPICH (`apt install mpich`, `dnf install mpich` or `brew install mpich`)',
  'Open MPI':
    'Open MPI (`apt install openmpi-bin`, `dnf install openmpi` or `brew install open-mpi`)',
};

const firstLine = (error: unknown): string => (error as Error).message.split('\n')[0];

export async function loadKoffi(): Promise<Koffi> {
  try {
    return (await import('koffi')).default;
  } catch (cause) {
    throw new Error(
      `tfjs-cg calls MPI through the package koffi, which did not load. Run \`npm install koffi\` where tfjs-cg is installed. (${firstLine(cause)})`,
      { cause },
    );
  }
}

export function loadLibrary(koffi: Koffi, launcher: Launcher): { library: Library; file: string } {
  const problems: string[] = [];
  for (const file of libraryFiles(launcher.families, process.env)) {
    try {
      return { library: loadForGood(koffi, file), file };
    } catch (error) {
      problems.push(`\n  ${file}: ${firstLine(error)}`);
    }
  }
  const packages = launcher.families.map((family) => PACKAGES[family]).join(' or ');
  throw new Error(
    `This process was started by ${launcher.name}, but no MPI library would load. Install ${packages} on every host, or set TFJS_CG_MPI_LIBRARY to the library's file. Tried:${problems.join('')}`,
  );
}

function loadForGood(koffi: Koffi, file: string): Library {
  // Open MPI's plugins look for its symbols among the global ones.
  const library = koffi.load(file, { global: true });
  // koffi unloads it as Node exits, and Open MPI 5 then crashes. A second reference prevents that.
  if (process.platform !== 'win32') {
    koffi.load(null).func('void *dlopen(const char *, int)')(file, constants.dlopen.RTLD_NOW);
  }
  return library;
}
