// The few MPI calls that a cluster needs, for either binary interface.
import type { Library } from './load.js';

export interface Mpi {
  readonly rank: number;
  readonly size: number;
  /** `MPI_Allreduce`, in place. */
  sum(values: Float64Array): void;
  /** `MPI_Iallreduce`, in place. The values must stay where they are until `isDone`. */
  startSum(values: Float64Array): void;
  isDone(): boolean;
  finalize(): void;
}

/** What `mpi.h` defines. */
interface Abi {
  readonly handleType: string;
  readonly world: unknown;
  readonly double: unknown;
  readonly sum: unknown;
  readonly errorsReturn: unknown;
  readonly inPlace: number;
  readonly statusIgnore: number;
}

const MPICH: Abi = {
  handleType: 'int',
  world: 0x44000000,
  double: 0x4c00080b,
  sum: 0x58000003,
  errorsReturn: 0x54000001,
  inPlace: -1,
  statusIgnore: 1,
};

const openMpi = (library: Library): Abi => ({
  handleType: 'void *',
  world: library.symbol('ompi_mpi_comm_world'),
  double: library.symbol('ompi_mpi_double'),
  sum: library.symbol('ompi_mpi_op_sum'),
  errorsReturn: library.symbol('ompi_mpi_errors_return'),
  inPlace: 1,
  statusIgnore: 0,
});

/** The process has other threads, but only this one calls MPI. */
const THREAD_FUNNELED = 1;
/** Twice the longest text that either MPI writes. */
const TEXT_BYTES = 16_384;

function readText(write: (text: Buffer, length: Int32Array) => void): string {
  const text = Buffer.alloc(TEXT_BYTES);
  write(text, new Int32Array(1));
  return text.toString('utf8', 0, text.indexOf(0));
}

function abiOf(library: Library, file: string): Abi {
  const has = (symbol: string): boolean => {
    try {
      return Boolean(library.symbol(symbol));
    } catch {
      return false;
    }
  };
  if (has('ompi_mpi_comm_world')) return openMpi(library);
  if (has('MPI_Get_library_version')) {
    const version = readText(library.func('int MPI_Get_library_version(void *, void *)'));
    if (/MPICH|MVAPICH|Intel/.test(version)) return MPICH;
  }
  throw new Error(
    `${file} is the library of neither MPICH nor Open MPI. Set TFJS_CG_MPI_LIBRARY to one that is, such as libmpich.so.12 or libmpi.so.40.`,
  );
}

export function startMpi(library: Library, file: string): Mpi {
  const abi = abiOf(library, file);
  const { handleType: handle, world } = abi;
  const errorString = library.func('int MPI_Error_string(int, void *, void *)');
  const bind = (name: string, ...types: string[]): ((...values: unknown[]) => void) => {
    const call = library.func(name, 'int', types);
    return (...values) => {
      const code = call(...values);
      if (code === 0) return;
      throw new Error(`${name} failed: ${readText((...text) => errorString(code, ...text))}`);
    };
  };
  const reduction = ['intptr_t', 'void *', 'int', handle, handle, handle];
  const allreduce = bind('MPI_Allreduce', ...reduction);
  const iallreduce = bind('MPI_Iallreduce', ...reduction, 'void *');
  const test = bind('MPI_Test', 'void *', 'void *', 'intptr_t');
  const request = new BigUint64Array(1);
  const answer = new Int32Array(1);
  const ask = (name: string): number => {
    bind(name, handle, 'void *')(world, answer);
    return answer[0];
  };

  bind('MPI_Init_thread', 'void *', 'void *', 'int', 'void *')(null, null, THREAD_FUNNELED, answer);
  bind('MPI_Comm_set_errhandler', handle, handle)(world, abi.errorsReturn);
  return {
    rank: ask('MPI_Comm_rank'),
    size: ask('MPI_Comm_size'),
    sum: (values) => allreduce(abi.inPlace, values, values.length, abi.double, abi.sum, world),
    startSum: (values) =>
      iallreduce(abi.inPlace, values, values.length, abi.double, abi.sum, world, request),
    isDone() {
      test(request, answer, abi.statusIgnore);
      return answer[0] !== 0;
    },
    finalize: bind('MPI_Finalize'),
  };
}
