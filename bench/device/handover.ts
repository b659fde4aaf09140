// How long large fits take beside a slow backend, against the same fits on wasm. Each backend has a
// process of its own. Run with --cpu-time on a busy machine.
import { execFileSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitModel, selectBackend } from 'tfjs-cg';
import { WORKLOADS } from './backends/workloads.js';

const { values: flags } = parseArgs({
  options: { on: { type: 'string' }, 'cpu-time': { type: 'boolean' } },
});

const REPEATS = 3;
const [ROWS, COLUMNS] = [40_000, 200];

/** Each makes its data, and returns the fit. */
const FITS: Record<string, () => () => Promise<unknown>> = {
  ...Object.fromEntries(
    Object.entries(WORKLOADS).map(([name, workload]) => [
      name,
      () => () => workload(2 ** 20, { maxIterations: 50 }),
    ]),
  ),
  'fitLinear, dense tensor'() {
    const { X, y } = table(ROWS);
    return async () => (await fitLinear(X, y, { loss: 'logistic', l2: 1e-4 })).dispose();
  },
  fitModel() {
    const { X, y } = table(ROWS / 8);
    const kernelInitializer = tf.initializers.glorotUniform({ seed: 1 });
    return async () => {
      const layers = [
        tf.layers.dense({
          inputShape: [COLUMNS],
          units: 32,
          activation: 'tanh',
          kernelInitializer,
        }),
        tf.layers.dense({ units: 1, kernelInitializer }),
      ];
      const model = tf.sequential({ layers });
      await fitModel(model, X, y, { loss: 'meanSquaredError', maxIterations: 30 });
      model.dispose();
    };
  },
};

function table(rows: number): { X: tf.Tensor; y: tf.Tensor } {
  const entries = new Float32Array(rows * COLUMNS).map((_, at) => Math.sin(at * at));
  const labels = new Float32Array(rows).map(
    (_, row) => +(entries[row * COLUMNS] + entries[row * COLUMNS + 1] > Math.cos(row)),
  );
  return { X: tf.tensor2d(entries, [rows, COLUMNS]), y: tf.tensor1d(labels) };
}

function now(): number {
  const { user, system } = process.cpuUsage();
  return flags['cpu-time'] ? (user + system) / 1e6 : performance.now() / 1e3;
}

/** The least seconds of each fit, or none if the backend is missing or has a GPU. */
async function measure(backend: string): Promise<number[]> {
  if (backend !== 'cpu') {
    const selection = await selectBackend(backend).catch(() => undefined);
    if (selection?.gpu !== false) return [];
  }
  const seconds: number[] = [];
  for (const prepare of Object.values(FITS)) {
    const run = prepare();
    let least = Infinity;
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      const start = now();
      await run();
      least = Math.min(least, now() - start);
    }
    seconds.push(least);
  }
  return seconds;
}

function measureApart(backend: string): number[] {
  const args = [...process.execArgv, ...process.argv.slice(1), '--on', backend];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' }));
}

if (flags.on) {
  console.log(JSON.stringify(await measure(flags.on)));
} else {
  const [wasm, cpu, tensorflow] = ['wasm', 'cpu', 'tensorflow'].map(measureApart);
  const rows = Object.keys(FITS).map((name, at) => {
    const ratio = (seconds: number[]): number | string =>
      seconds.length > 0 ? Number((seconds[at] / wasm[at]).toFixed(2)) : 'absent';
    const row = {
      'wasm, s': Number(wasm[at].toFixed(3)),
      'cpu / wasm': ratio(cpu),
      'tensorflow on a CPU / wasm': ratio(tensorflow),
    };
    return [name, row];
  });
  console.table(Object.fromEntries(rows));
}
