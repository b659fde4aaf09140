import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ONE_PROCESS, total } from '../cluster/peers.js';
import type { Ranks } from '../cluster/ranks.js';
import type { Device } from '../device/contract.js';
import type { Rows } from '../device/rows.js';
import {
  FLOAT64_TABLE_ENTRIES,
  type PrecisionOption,
  WORK_PER_ENTRY,
} from '../linear/precision.js';
import { usageError } from './failure.js';
import type { Format } from './flags.js';

export const BACKENDS = ['float64', 'wasm', 'webgpu', 'tfjs-node', 'tfjs-node-gpu', 'cpu'];

/**
 * The most entries solved in float64 by default. A LIBSVM file goes to tfjs as soon as the faster
 * kernels repay the time to load it.
 */
const FLOAT64_ENTRIES: Readonly<Record<Format, number>> = {
  table: FLOAT64_TABLE_ENTRIES,
  libsvm: 1e6,
};

/** With more, a TensorFlow that was named keeps the work even on a CPU, since wasm may not hold it. */
const WASM_ENTRIES = 2 ** 27;

/** Linux, WSL and Windows. Loading TensorFlow only to learn that there is no GPU takes a second. */
const NVIDIA_DRIVERS = [
  '/dev/nvidiactl',
  '/dev/dxg',
  `${process.env.SystemRoot}/System32/nvcuda.dll`,
];

export interface Placement {
  readonly backend: string;
  readonly device: Device<unknown>;
  readonly precision: PrecisionOption;
}

export async function chooseDevice(
  X: Rows,
  format: Format,
  named?: string,
  ranks?: Ranks,
): Promise<Placement> {
  // Over all the ranks, so that they choose the precision that one process would.
  const allEntries = await total(ranks ?? ONE_PROCESS, X.values.length);
  const isOrdinary = X.values instanceof Float64Array && allEntries <= FLOAT64_ENTRIES[format];
  const mayHaveGpu = NVIDIA_DRIVERS.some(existsSync) && isInstalled('@tensorflow/tfjs-node-gpu');
  const isPrecise = named === 'float64' || (named === undefined && isOrdinary);
  // On a CPU a cluster's fit is in float64 whatever the backend, so tfjs need not load.
  if (isPrecise || (ranks && named === undefined && !mayHaveGpu)) {
    const { float64Device } = await import('../device/float64/index.js');
    const precision = isPrecise ? 'float64' : 'auto';
    return { backend: 'float64', device: float64Device as Device<unknown>, precision };
  }
  const [{ selectBackend }, { activeDevice }, { suitsWasm }] = await Promise.all([
    import('../device/select-backend.js'),
    import('../device/index.js'),
    import('../device/handover.js'),
  ]);
  const select = async (name: string): Promise<boolean> => {
    const { gpu, skipped } = await selectBackend(name);
    for (const { name, reason } of skipped) console.warn(`tfjs-cg: ${name}: ${reason}.`);
    return gpu;
  };
  // On a CPU, wasm is faster than native TensorFlow.
  const hasGpu = async (): Promise<boolean> =>
    mayHaveGpu && (await select('tfjs-node-gpu').catch(() => false));
  let backend = named ?? ((await hasGpu()) ? 'tfjs-node-gpu' : 'wasm');
  await select(backend).catch((error: Error) => {
    throw usageError(`${error.message}. Or choose another --backend, such as float64.`);
  });
  const entries = X.values.length;
  if (entries <= WASM_ENTRIES && suitsWasm(WORK_PER_ENTRY * entries)) {
    backend = await selectBackend('wasm').then(
      ({ name }) => name,
      () => backend,
    );
  }
  return {
    backend,
    device: activeDevice() as Device<unknown>,
    precision: named ? 'float32' : 'auto',
  };
}

function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}
