import * as tf from '@tensorflow/tfjs';
import { activate, registeredBackends } from '../engine.js';

type TensorflowPackage = '@tensorflow/tfjs-node-gpu' | '@tensorflow/tfjs-node';

const BACKEND = 'tensorflow';

/**
 * Activates native TensorFlow. The two packages register one backend name and cannot share a
 * process, so whichever is loaded already is used, whatever `packageName` says.
 */
export async function startTensorflow(packageName: TensorflowPackage): Promise<void> {
  if (!tf.env().getBool('IS_NODE')) throw new Error(`${packageName} runs only in Node`);
  const previous = tf.getBackend();
  try {
    if (!registeredBackends().includes(BACKEND)) await load(packageName);
    restoreUtilChecks();
    // Recent NVIDIA GPUs otherwise round the operands of float32 products to 10 bits, which is
    // more noise than a line search can bear. CUDA reads this when it first multiplies.
    process.env.NVIDIA_TF32_OVERRIDE ??= '0';
    await activate(BACKEND);
  } catch (error) {
    // Importing either package switches to its backend, even if that cannot start.
    if (previous && tf.getBackend() !== previous) await activate(previous);
    throw error;
  }
}

/** CUDA reads these as the binding loads. */
function cudaSettings(): Record<string, string> {
  const { CUDA_VISIBLE_DEVICES = '0', CUDA_CACHE_MAXSIZE = `${2 ** 31}` } = process.env;
  return {
    // Of several GPUs, the binding would upload to the last and compute on the first.
    CUDA_VISIBLE_DEVICES: CUDA_VISIBLE_DEVICES.split(',')[0],
    // Room for the kernels that a card newer than the library compiles, so that it does so once.
    CUDA_CACHE_MAXSIZE,
  };
}

/** Puts the variables back afterwards, since child processes would inherit them. */
async function withEnvironment(
  settings: Record<string, string>,
  work: () => Promise<unknown>,
): Promise<void> {
  const before = Object.keys(settings).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, settings);
  try {
    await work();
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

async function load(packageName: TensorflowPackage): Promise<void> {
  try {
    await withEnvironment(
      cudaSettings(),
      () => import(/* webpackIgnore: true */ /* @vite-ignore */ packageName),
    );
  } catch (cause) {
    // Kernels are registered before the binding is loaded, and would clash with the other package's.
    for (const { kernelName } of tf.getKernelsForBackend(BACKEND)) {
      tf.unregisterKernel(kernelName, BACKEND);
    }
    throw new Error(explain(packageName, cause), { cause });
  }
}

function explain(packageName: TensorflowPackage, error: unknown): string {
  const { code, message = String(error) } = error as { code?: string; message?: string };
  const [summary] = message.split('\n');
  if (code?.endsWith('MODULE_NOT_FOUND') && summary.includes(`'${packageName}'`)) {
    return `${packageName} is not installed; run npm install ${packageName}`;
  }
  const remedy = `run npm rebuild ${packageName}, which downloads libtensorflow`;
  return summary.includes('(tfjs_binding.node) can not be found')
    ? `the native binding of ${packageName} is missing; ${remedy}`
    : `${packageName} did not load (${summary}); ${remedy}`;
}

/** The packages' ops call two functions that Node 23 removed. */
function restoreUtilChecks(): void {
  // Not an import, which bundlers would follow. A Node without this method has both functions.
  const util = process.getBuiltinModule?.('node:util') as Record<string, unknown> | undefined;
  if (!util) return;
  util.isArray ??= Array.isArray;
  util.isNullOrUndefined ??= (value: unknown): boolean => value == null;
}
