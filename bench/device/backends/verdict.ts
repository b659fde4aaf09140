// The report of `npm run bench:backends`, in Markdown.
import { ACCURACY } from '../../../test/fixtures/linear-objective.js';
import { median } from '../../harness/measuring.js';
import { markdownTable } from '../../harness/report.js';
import type { Run } from './measure.js';

/** `gap` is the answer's distance above the minimum, as a share of the problem's scale. */
export type JudgedRun = Run & { gap?: number };

export interface Runtime {
  /** Its backend's name in tfjs comes first. */
  name: string;
  gpu: boolean;
  adapter: string;
  runs: JudgedRun[];
}

type SolvedRun = Exclude<JudgedRun, { error: string }>;

const count = (size: number): string => size.toLocaleString('en-US');
const titleOf = ({ problem, size }: Run): string => `${problem} at ${count(size)}`;
const milliseconds = (seconds: number): string => (1000 * seconds).toFixed(seconds < 0.01 ? 1 : 0);

export const isCorrect = (run: JudgedRun): run is SolvedRun =>
  !('error' in run) && run.gap <= ACCURACY;

/** wasm's time over this run's, if both answers are accurate. A lone run meets wasm's first. */
function speedUp(run: JudgedRun, wasm?: Runtime): number | undefined {
  const peer = wasm?.runs.find((other) => titleOf(other) === titleOf(run));
  if (!(peer && isCorrect(peer) && isCorrect(run))) return undefined;
  if (run.seconds.length === 0) return peer.firstSeconds / run.firstSeconds;
  return median(peer.seconds) / median(run.seconds);
}

function correctness({ runs }: Runtime): string {
  const faults = runs
    .filter((run) => !isCorrect(run))
    .map((run) => {
      const fault = 'error' in run ? run.error : `gap ${run.gap.toExponential(1)}, ${run.status}`;
      return `${titleOf(run)}: ${fault.replace(/[\s|]+/g, ' ')}`;
    });
  if (faults.length > 0) return `**FAILED** ${faults.join('; ')}`;
  const worst = Math.max(...runs.map(({ gap }) => gap));
  return `all ${runs.length} right, worst gap ${worst.toExponential(1)}`;
}

function timeRows(runtime: Runtime, wasm?: Runtime): string[][] {
  return runtime.runs.flatMap((run) => {
    if ('error' in run) return [];
    const { traffic, iterations } = run;
    const each = (total?: number) => (total ? (total / iterations).toFixed(1) : '');
    const times = [
      milliseconds(run.firstSeconds),
      run.seconds.length > 0 ? milliseconds(median(run.seconds)) : '',
    ];
    const ratio = speedUp(run, wasm)?.toPrecision(2) ?? '';
    const counts = [`${iterations}`, each(traffic?.waits), each(traffic?.launches)];
    return [[run.problem, count(run.size), runtime.name, run.device, ...times, ratio, ...counts]];
  });
}

/** The size from which the GPU itself was faster at every size tried. */
function crossover({ name, runs }: Runtime, problem: string, wasm?: Runtime): string {
  const own = runs.filter((run) => run.problem === problem).sort((a, b) => a.size - b.size);
  const wins = (run: JudgedRun): boolean =>
    isCorrect(run) && name.startsWith(run.device) && speedUp(run, wasm) > 1;
  const first = own[own.findLastIndex((run) => !wins(run)) + 1];
  const last = own.at(-1);
  const ratio = speedUp(last, wasm)?.toPrecision(2);
  if (!ratio) return `${name}, ${problem}: no comparison, for want of two right answers`;
  const outcome = first ? `beat wasm from size ${count(first.size)}` : 'did not beat wasm';
  return `${name}, ${problem}: **${outcome}** (${ratio} times its speed at ${count(last.size)})`;
}

function conclusion(runtimes: Runtime[], wasm?: Runtime): string {
  const lines = runtimes
    .filter(({ gpu }) => gpu)
    .flatMap((runtime) =>
      [...new Set(runtime.runs.map(({ problem }) => problem))].map(
        (problem) => `- ${crossover(runtime, problem, wasm)}`,
      ),
    );
  const emulated = runtimes.filter(({ name, gpu }) => !gpu && /^webg/.test(name));
  if (lines.length === 0) lines.push('- No real GPU was found, so none was compared with wasm.');
  for (const { name } of emulated) {
    lines.push(`- ${name} ran on a software adapter: **its times mean nothing**.`);
  }
  const wrong = runtimes.filter(({ runs }) => !runs.every(isCorrect)).map(({ name }) => name);
  lines.push(
    wrong.length > 0 ? `- **Failed** on ${wrong.join('; ')}.` : '- Every answer was right.',
  );
  return lines.join('\n');
}

export function verdict(setting: string, runtimes: Runtime[], absences: string[]): string {
  const wasm = runtimes.find(({ name }) => name === 'wasm');
  return [
    '## tfjs-cg on this machine',
    setting,
    markdownTable(
      ['backend', 'real GPU', 'adapter', 'answers'],
      runtimes.map((each) => [each.name, each.gpu ? 'yes' : 'no', each.adapter, correctness(each)]),
    ),
    `An answer is right if its objective, recomputed in float64, is within a relative ${ACCURACY.toExponential()} of ` +
      'a proven minimum. A size is about the entries of X, or the variables. Times are of whole runs, ' +
      `and the first compiles. On a GPU and on wasm, "ms" is the median of the runs after it.`,
    markdownTable(
      // biome-ignore format: one line
      ['problem', 'size', 'backend', 'plan.device', 'first ms', 'ms', 'speed × wasm', 'iterations', 'waits each', 'launches each'],
      runtimes.flatMap((runtime) => timeRows(runtime, wasm)),
    ),
    ...absences.map((absence) => `Not run on ${absence}`),
    '### Verdict',
    conclusion(runtimes, wasm),
  ].join('\n\n');
}
