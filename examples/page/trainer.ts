// A worker that trains the model by one method. Each method has a thread and a clock of its own.
import * as tf from '@tensorflow/tfjs';
import { fitModel, selectBackend } from 'tfjs-cg';
import { adamSteps } from '../adam.js';
import { sampleWave, wave } from '../curve-data.js';
import { denseNetwork } from '../network.js';
import { type Command, GRID, type Job, type Report } from './messages.js';

const SNAPSHOT_SECONDS = 0.15;

function report(message: Report): void {
  postMessage(message);
}

function nextCommand(): Promise<Command> {
  return new Promise((resolve) => {
    addEventListener('message', ({ data }) => resolve(data), { once: true });
  });
}

function gridPoints(): tf.Tensor2D {
  const [a, b] = tf.meshgrid(tf.linspace(-1, 1, GRID), tf.linspace(1, -1, GRID));
  return tf.stack([a.flatten(), b.flatten()], 1) as tf.Tensor2D;
}

async function train(job: Job): Promise<void> {
  const backend = await selectBackend(job.backend);
  const samples = sampleWave(2000, 1);
  const model = denseNetwork([2, 32, 32, 1], { hidden: 'tanh' }, 1);
  const grid = tf.tidy(gridPoints);
  const target = wave(grid);

  let start: number | undefined;
  let steps = 0;
  let lastSnapshot = 0;
  const elapsed = (): number => (start === undefined ? 0 : (performance.now() - start) / 1000);
  const isSnapshotDue = (): boolean => elapsed() - lastSnapshot >= SNAPSHOT_SECONDS;

  /** Both methods are measured by this, equally often, and both pay for it. */
  async function snapshot(): Promise<void> {
    lastSnapshot = elapsed();
    const progress = { seconds: lastSnapshot, steps };
    const tensors = tf.tidy(() => {
      const [fitted, surface] = [samples.xs, grid].map((xs) => model.apply(xs) as tf.Tensor);
      return [fitted.sub(samples.ys).square().mean(), surface, surface.sub(target)];
    });
    const [[loss], surface, error] = await Promise.all(tensors.map((t) => t.data<'float32'>()));
    tf.dispose(tensors);
    report({ kind: 'snapshot', snapshot: { ...progress, loss, surface, error } });
  }

  async function trainByCg(): Promise<void> {
    const snapshots: Promise<void>[] = [];
    await fitModel(model, samples.xs, samples.ys, {
      loss: 'meanSquaredError',
      maxSeconds: job.seconds,
      onIteration: ({ iteration }) => {
        steps = iteration;
        if (isSnapshotDue()) snapshots.push(snapshot());
      },
    });
    await Promise.all(snapshots);
  }

  async function trainByAdam(): Promise<void> {
    for (const endsEpoch of adamSteps(model, samples, 'meanSquaredError', job.adam)) {
      steps++;
      // A read waits for the GPU, which would otherwise fall behind the clock.
      if (endsEpoch) await model.getWeights()[0].data();
      if (elapsed() >= job.seconds) break;
      if (isSnapshotDue()) await snapshot();
    }
  }

  await snapshot();
  report({ kind: 'ready', backend: backend.name });
  await nextCommand();
  start = performance.now();
  await (job.method === 'cg' ? trainByCg() : trainByAdam());
  await snapshot();
}

nextCommand()
  .then((job) => train(job as Job))
  .then(
    () => report({ kind: 'done' }),
    (error: Error) => report({ kind: 'failed', reason: error.message }),
  );
