import { Compiler } from '../../../src/autodiff/compiler.js';
import { dependencies } from '../../../src/compiler/node.js';
import { float64Executor, hasFloat64Executor } from '../../../src/device/wasm/float64-executor.js';
import { assertClose, type Case, derivatives, dot, pointOf, waves } from './check.js';

const STEP = 1e-6;
/** Below float32's rounding, so that a rule with a rounded constant in it fails. */
const TOLERANCE = 1e-8;

/** Checks both derivatives against differences in float64. False if the case has no float64 form. */
export function checkInFloat64(test: Case): boolean {
  if (!hasFloat64Executor()) throw new Error('The float64 executor did not start.');
  const compiler = new Compiler(float64Executor());
  const [point, size] = [pointOf(test), pointOf(test).length];
  const direction = waves(size, 2).map(Math.fround);
  const at = (step: number) => {
    const x = Float64Array.from(point, (entry, i) => entry + step * direction[i]);
    const trace = compiler.record((recording) => derivatives(test, recording.variable(x, size)));
    try {
      const isRounded =
        trace.recording.isInterrupted ||
        dependencies(trace.outputs).some(
          (node) => node.kind === 'routine' && !node.routine.inFloat64,
        );
      return isRounded ? undefined : compiler.run(trace, trace.outputs);
    } finally {
      trace.recording.dispose();
    }
  };
  try {
    const [here, ahead, behind] = [0, STEP, -STEP].map(at);
    if (!here) return false;
    const [y, g, product] = here;
    const [dy, dg] = [0, 1].map((k) =>
      ahead[k].map((value, i) => (value - behind[k][i]) / (2 * STEP)),
    );
    const upstream = waves(y.length, 1).map((weight, i) => Math.fround(weight) + y[i] / 2);
    const length = Math.hypot(...g, ...y);
    assertClose('The slope', [dot(g, direction), length], [dot(upstream, dy), length], TOLERANCE);
    assertClose('The second derivative', [...product, length], [...dg, length], TOLERANCE);
    return true;
  } finally {
    compiler.dispose();
  }
}
