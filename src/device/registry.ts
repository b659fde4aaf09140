// Tells tfjs's kernels and gradients, and ours, from those that a caller has registered over them.
// A caller's are obeyed, and never replaced by a compiled form or a rule. An entry counts as tfjs's
// if it is there when this package is imported, or when it first meets that backend.
import * as tf from '@tensorflow/tfjs';

const stock = new WeakSet<object>();
const notedBackends = new Set<string>();

export function noteStockKernels(backend: string): void {
  if (notedBackends.has(backend)) return;
  notedBackends.add(backend);
  for (const { kernelFunc } of tf.getKernelsForBackend(backend)) stock.add(kernelFunc);
}

for (const backend of tf.engine().backendNames()) noteStockKernels(backend);
// The cpu backend has every kernel that has a gradient.
for (const { kernelName } of tf.getKernelsForBackend('cpu')) {
  const gradient = tf.getGradient(kernelName);
  if (gradient) stock.add(gradient.gradFunc);
}

export function isCallersKernel(name: string, backend: string = tf.getBackend()): boolean {
  noteStockKernels(backend);
  const kernel = tf.getKernel(name, backend);
  return kernel !== undefined && !stock.has(kernel.kernelFunc);
}

export function isCallersGradient(name: string): boolean {
  const gradient = tf.getGradient(name);
  return gradient !== undefined && !stock.has(gradient.gradFunc);
}

/** Registers a kernel that a backend lacks or gets wrong, unless the caller has registered one. */
export function supplyKernel(config: tf.KernelConfig): void {
  const { kernelName, backendName } = config;
  if (isCallersKernel(kernelName, backendName)) return;
  if (tf.getKernel(kernelName, backendName)) tf.unregisterKernel(kernelName, backendName);
  stock.add(config.kernelFunc);
  tf.registerKernel(config);
}

/** Registers the gradient of a kernel of ours. */
export function supplyGradient(config: tf.GradConfig): void {
  stock.add(config.gradFunc);
  tf.registerGradient(config);
}
