// Times `minimize` in a process of its own, given a Request as JSON. Prints an Outcome as JSON.
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';
import { saveArrays } from '../../minimize/files.js';
import { rosenbrock, type Tensors, toTensors } from '../../minimize/objectives.js';
import { BLUR, type Name, PROBLEMS } from './problems.js';

export interface Request {
  readonly name: Name;
  readonly side: number;
  readonly target: number;
  /** The folder for the point reached. */
  readonly answer: string;
}

export interface Outcome {
  readonly seconds: number;
  readonly evaluations: number;
  readonly status: string;
}

const CAP_SECONDS = 120;
/** A float32 value this far below the target, relative to it, is below it in float64 too. */
const ROUNDING = 2 ** -23;

const OBJECTIVES: Record<Name, (x: tf.Tensor, data: Tensors) => tf.Tensor> = {
  obstacle(x) {
    const last = x.shape[0] - 1;
    const down = x.slice([1, 0]).sub(x.slice([0, 0], [last, -1]));
    const across = x.slice([0, 1]).sub(x.slice([0, 0], [-1, last]));
    return down.square().sum().add(across.square().sum()).mul(0.5).add(x.sum().mul(0.005));
  },

  deconvolution(x, { signal }) {
    const taps = BLUR.map((weight, k) => x.slice(k, signal.size).mul(weight));
    const residual = taps.reduce((sum, tap) => sum.add(tap)).sub(signal);
    return residual.square().sum().add(x.square().sum().mul(1e-3)).mul(0.5);
  },
};

/** Starts the workers, and has V8 compile the library, on sizes that no trial has. */
async function warmUp(): Promise<void> {
  for (const size of [10, 150_002]) {
    const x = tf.tensor(new Float32Array(size).map((_, i) => (i % 2 === 0 ? -1.2 : 1)));
    const result = await minimize(rosenbrock, { x }, { bounds: { upper: 0.9 }, maxIterations: 20 });
    tf.dispose([x, result.x]);
  }
}

const { name, side, target, answer }: Request = JSON.parse(process.argv[2]);
await selectBackend('wasm');
const data = toTensors(PROBLEMS[name].inputs(side));
await warmUp();
const stop = new AbortController();
const begun = performance.now();
const { x, functionEvaluations, status } = await minimize(
  (x) => OBJECTIVES[name](x, data),
  data.lower,
  {
    bounds: { lower: data.lower },
    maxSeconds: CAP_SECONDS,
    signal: stop.signal,
    onIteration: ({ value }) =>
      void (value <= target - ROUNDING * Math.abs(target) && stop.abort()),
  },
);
const seconds = (performance.now() - begun) / 1000;
saveArrays(answer, { x: { shape: x.shape, values: x.dataSync<'float32'>() } });
console.log(
  JSON.stringify({ seconds, evaluations: functionEvaluations, status } satisfies Outcome),
);
