// Whether a tfjs objective runs in float64.
import * as tf from '@tensorflow/tfjs';
import type { Trace } from '../autodiff/compiler.js';
import { dependencies } from '../compiler/node.js';
import { totalWork } from '../compiler/work.js';
import { hasFloat64Executor } from '../device/wasm/float64-executor.js';

export type PrecisionOption = 'auto' | 'float32' | 'float64';

/** Up to this, in variables and in additions, float64 adds less to an evaluation than recording it does. */
const CHEAP = { variables: 1024, work: 2 ** 21 };

/** The first op of a call that would round to float32 what depends on x. */
export function roundingOp({ recording, outputs }: Trace): string | undefined {
  const [uncompiled] = recording.uncompiled.keys();
  const routines = dependencies(outputs).flatMap((node) =>
    node.kind === 'routine' && node.varies ? node.routine : [],
  );
  return uncompiled ?? routines.find(({ inFloat64 }) => !inFloat64)?.name;
}

export function isCheapInFloat64(call: Trace): boolean {
  const { outputs, recording } = call;
  const isSmall = outputs[1].size <= CHEAP.variables && totalWork(outputs) <= CHEAP.work;
  // What an objective reads has been rounded, and may find its way into the result.
  const isWhole = !recording.isInterrupted && roundingOp(call) === undefined;
  return isSmall && isWhole && ['wasm', 'cpu'].includes(tf.getBackend()) && hasFloat64Executor();
}

/** Throws unless float64 can be had on this backend, with these options. */
export function checkFloat64(isCompiled: boolean): void {
  const refuse = (reason: string): never => {
    throw new RangeError(`Option 'precision' cannot be 'float64' ${reason}`);
  };
  if (!isCompiled)
    refuse(
      'with compile: false or valueAndGradient, since tfjs ops are float32. Give a plain function, or use minimizeFloat64.',
    );
  if (tf.getBackend() === 'webgpu')
    refuse("on webgpu, since it runs on the CPU. Call selectBackend('wasm') first.");
  if (!hasFloat64Executor())
    refuse(
      "here: it needs WebAssembly SIMD, and in a page a Content-Security-Policy that allows 'wasm-unsafe-eval'.",
    );
}
