// Correctness and whole-run times on every backend present: npm run bench:backends [-- --size N]
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { machine } from '../../harness/measuring.js';
import { findChromium, openModule, SOFTWARE_GPU } from './chromium.js';
import { type Measurement, measure, type Request } from './measure.js';
import { PROBLEMS } from './problems.js';
import { softwareVulkan } from './swiftshader.js';
import { isCorrect, type Runtime, verdict } from './verdict.js';

const HARDWARE_GPU = ['--enable-gpu', '--enable-unsafe-webgpu', '--enable-features=Vulkan'];
const LARGEST = { gpu: 10_000_000, other: 20_000 };
/** Below this, X has too few rows to hold both classes. */
const SMALLEST = 200;

const { values: flags } = parseArgs({
  options: { size: { type: 'string' }, child: { type: 'string' } },
});
const asked = flags.size === undefined ? undefined : Number(flags.size);
if (asked !== undefined && !(Number.isInteger(asked) && asked >= 1000)) {
  throw new Error(`--size must be a whole number, 1000 or more, not '${flags.size}'.`);
}

const upTo = (size: number): number[] =>
  [Math.max(size / 100, SMALLEST), Math.max(size / 10, 2 * SMALLEST), size].map(Math.round);
const sizes = { gpu: upTo(asked ?? LARGEST.gpu), other: upTo(asked ?? LARGEST.other) };

/** In a process of its own, so that no backend's threads or memory burden the next. */
function inNode(request: Request, env = process.env): Measurement {
  const args = [...process.execArgv, process.argv[1], '--child', JSON.stringify(request)];
  const output = execFileSync(process.execPath, args, { encoding: 'utf8', env, stdio: 'pipe' });
  return JSON.parse(output.trim().split('\n').at(-1));
}

async function inChromium(request: Request, chromiumFlags: string[]): Promise<Measurement> {
  if (!findChromium()) return { absent: 'Install chromium, or set CHROMIUM to its path.' };
  const { page, call, close } = await openModule('bench/device/backends/measure.ts', chromiumFlags);
  const version = page.context().browser().version();
  const result = (await call('measure', request).finally(close)) as Measurement;
  return 'absent' in result
    ? result
    : { ...result, adapter: `${result.adapter}; Chromium ${version}` };
}

type Start = (request: Request) => Measurement | Promise<Measurement>;

const IN_CHROMIUM: Start[] = [HARDWARE_GPU, SOFTWARE_GPU].map(
  (each) => (request) => inChromium(request, each),
);

/** Each runtime's ways to start, the real device first. wasm is last, to match the others' sizes. */
const RUNTIMES: Record<string, Start[]> = {
  tensorflow: [inNode],
  'webgpu, Node': [inNode, (request) => inNode(request, softwareVulkan())],
  'webgpu, Chromium': IN_CHROMIUM,
  'webgl, Chromium': IN_CHROMIUM,
  cpu: [inNode],
  wasm: [inNode],
};

const sizesRun = (runtimes: Runtime[]): number[] =>
  [...new Set(runtimes.flatMap(({ runs }) => runs.map(({ size }) => size)))].sort((a, b) => a - b);

function requestFor(backend: string, earlier: Runtime[]): Request {
  const others = {
    wasm: sizesRun(earlier),
    // It would take many minutes over a large problem.
    cpu: upTo(Math.min(asked ?? Infinity, LARGEST.other)),
  };
  return { backend, sizes: { ...sizes, other: others[backend] ?? sizes.other } };
}

/** Sets the gap of each answer. */
async function judge(runtimes: Runtime[]): Promise<void> {
  await selectBackend('wasm');
  for (const [problem, make] of Object.entries(PROBLEMS)) {
    for (const size of sizesRun(runtimes)) {
      const { minimum, scale } = await make(size).floor();
      for (const run of runtimes.flatMap(({ runs }) => runs)) {
        if (run.problem !== problem || run.size !== size || 'error' in run) continue;
        // JSON carries NaN as null.
        run.gap = ((run.value ?? NaN) - minimum) / scale;
      }
    }
  }
}

function setting(): string {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  // TensorFlow's binding does not name its card.
  const query = ['--query-gpu=name,driver_version', '--format=csv,noheader'];
  const { status, stdout } = spawnSync('nvidia-smi', query, { encoding: 'utf8' });
  const cards = status === 0 ? stdout.trim().split(/\r?\n/) : [];
  return `${[`tfjs-cg ${version}, tfjs ${tf.version.tfjs}`, machine(), ...cards].join('; ')}.`;
}

async function report(): Promise<void> {
  const runtimes: Runtime[] = [];
  const absences: string[] = [];
  for (const [name, [first, second]] of Object.entries(RUNTIMES)) {
    console.error(`Measuring ${name}…`);
    const request = requestFor(name.split(',')[0], runtimes);
    try {
      let measurement = await first(request);
      if ('absent' in measurement && second) measurement = await second(request);
      if ('absent' in measurement) absences.push(`${name}: ${measurement.absent}`);
      else runtimes.push({ name, ...measurement });
    } catch (error) {
      // A driver that crashes must not cost the report on the others.
      console.error(error);
      absences.push(`${name}: **it crashed** (${error.signal ?? error.status ?? error.message}).`);
      process.exitCode = 1;
    }
  }
  await judge(runtimes);
  console.log(`\n${verdict(setting(), runtimes, absences)}`);
  if (!runtimes.every(({ runs }) => runs.every(isCorrect))) process.exitCode = 1;
}

if (flags.child) console.log(JSON.stringify(await measure(JSON.parse(flags.child))));
else await report();
