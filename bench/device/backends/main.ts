// The cost of an iteration on every backend present: npm run bench:backends [-- --size N]
import { execFileSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { printHeads, printRow } from '../../harness/report.js';
import { findChromium, openModule, SOFTWARE_GPU } from './chromium.js';
import { type Measurement, measure } from './measure.js';
import { softwareVulkan } from './swiftshader.js';

const HARDWARE_GPU = ['--enable-gpu', '--enable-unsafe-webgpu', '--enable-features=Vulkan'];

const { values: flags } = parseArgs({
  options: { size: { type: 'string', default: '1000000' }, child: { type: 'string' } },
});
const size = Number(flags.size);
if (!Number.isInteger(size) || size < 1000) {
  throw new Error(`--size must be a whole number, 1000 or more, not '${flags.size}'.`);
}

/** In a process of its own, so that no backend's threads or memory burden the next. */
function inNode(backend: string, env = process.env): Measurement {
  const args = [...process.execArgv, process.argv[1], '--size', flags.size, '--child', backend];
  const output = execFileSync(process.execPath, args, { encoding: 'utf8', env, stdio: 'pipe' });
  return JSON.parse(output.trim().split('\n').at(-1));
}

async function inChromium(backend: string, chromiumFlags: string[]): Promise<Measurement> {
  if (!findChromium()) return { absent: 'Install chromium, or set CHROMIUM to its path.' };
  const page = await openModule('bench/device/backends/measure.ts', chromiumFlags);
  return page.call('measure', backend, size).finally(page.close) as Promise<Measurement>;
}

/** Each runtime's ways to start, the real device first. */
const RUNTIMES: Record<string, (() => Measurement | Promise<Measurement>)[]> = {
  wasm: [() => inNode('wasm')],
  tensorflow: [() => inNode('tensorflow')],
  'webgpu, Node': [() => inNode('webgpu'), () => inNode('webgpu', softwareVulkan())],
  'webgpu, Chromium': [HARDWARE_GPU, SOFTWARE_GPU].map((each) => () => inChromium('webgpu', each)),
  'webgl, Chromium': [HARDWARE_GPU, SOFTWARE_GPU].map((each) => () => inChromium('webgl', each)),
  cpu: [() => inNode('cpu')],
};

async function report(): Promise<void> {
  console.log(`Cost of one iteration over ${size} variables, after set-up.\n`);
  printHeads('backend', 'device', 'work', 'ms', '× wasm', 'launches', 'reads', 'evaluations');
  const absences: string[] = [];
  const wasmTimes: Record<string, number> = {};
  for (const [runtime, [first, second]] of Object.entries(RUNTIMES)) {
    let measurement = await first();
    if ('absent' in measurement && second) measurement = await second();
    if ('absent' in measurement) {
      absences.push(`${runtime}: ${measurement.absent}`);
      continue;
    }
    for (const [work, run] of Object.entries(measurement.runs)) {
      const time = run.seconds / run.iterations;
      wasmTimes[work] ??= time;
      const counts = [run.traffic.launches, run.traffic.reads, run.evaluations];
      const figures = [
        1000 * time,
        time / wasmTimes[work],
        ...counts.map((n) => n / run.iterations),
      ];
      printRow(runtime, measurement.gpu ? 'GPU' : 'CPU', work, ...figures.map((n) => n.toFixed(1)));
    }
  }
  for (const absence of absences) console.log(`\nNot run on ${absence}`);
}

if (flags.child) console.log(JSON.stringify(await measure(flags.child, size)));
else await report();
