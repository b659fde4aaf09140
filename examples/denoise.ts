// Denoises a megapixel image: npx tsx examples/denoise.ts [--backend NAME] [--size PIXELS]
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';

const NOISE = 0.1;
const STRENGTH = 0.15;
/** Rounds off the kink that total variation has where the image is flat. */
const SMOOTHING = 0.02;

const { values: flags } = parseArgs({
  options: { backend: { type: 'string' }, size: { type: 'string', default: '1024' } },
});
const size = Number(flags.size);
if (!Number.isInteger(size) || size < 2) {
  throw new Error(`--size must be an integer of at least 2, not '${flags.size}'.`);
}
const backend = await selectBackend(flags.backend);

/** Bright rings on a ramp, with values in [0, 1]. */
function drawImage(): tf.Tensor {
  const across = tf.linspace(-1, 1, size);
  const radius = across.square().add(across.square().expandDims(1)).sqrt();
  return radius.mul(12).cos().step().mul(0.5).add(across.mul(0.2).add(0.25));
}

const clean = tf.tidy(drawImage);
const noisy = tf.tidy(() => clean.add(tf.randomNormal([size, size], 0, NOISE, 'float32', 1)));

/** ½‖image − noisy‖² plus the smoothed total variation, for each pixel. */
function objective(image: tf.Tensor): tf.Scalar {
  const shifted = (row: number, column: number) => image.slice([row, column], [size - 1, size - 1]);
  const here = shifted(0, 0);
  const slopes = shifted(1, 0).sub(here).square().add(shifted(0, 1).sub(here).square());
  const variation = slopes.add(SMOOTHING ** 2).sqrt();
  const misfit = image.sub(noisy).square();
  // By rows first, since one float32 sum of a million terms loses digits.
  const total = (terms: tf.Tensor) => terms.sum(1).sum();
  return total(misfit).mul(0.5).add(total(variation).mul(STRENGTH)).div(image.size);
}

/** The peak signal-to-noise ratio, in decibels. */
async function psnr(image: tf.Tensor): Promise<string> {
  const error = tf.tidy(() => image.sub(clean).square().mean(1).mean());
  const [meanSquare] = await error.data();
  error.dispose();
  return (-10 * Math.log10(meanSquare)).toFixed(2);
}

const result = await minimize(objective, noisy, {
  relativeGradientTolerance: 0.01,
  onIteration: ({ iteration, value }) => {
    if (iteration % 5 !== 0) return;
    console.log(`${String(iteration).padStart(4)}  objective ${value.toFixed(7)}`);
  },
});

console.log(`
Backend:     ${backend.name}
Unknowns:    ${noisy.size}
Iterations:  ${result.iterations} (${result.status})
PSNR:        ${await psnr(noisy)} dB before, ${await psnr(result.x)} dB after`);

tf.dispose([clean, noisy, result.x]);
