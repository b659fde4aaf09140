// Answers a Request to search or to time, for fmin and tf.train.adam.
import { selectBackend } from 'tfjs-cg';
import { matrixOf, objective } from '../../../test/fixtures/linear-objective.js';
import { dropEmptyColumns, hasEmptyColumns } from '../empty-columns.js';
import { loadProblem } from '../problem.js';
import { type Fit, type Request, type Trial, timeFits } from '../protocol.js';
import { adam, fmin, type Watch } from './minimizers.js';

/** How far above the true value one computed in float32 may be. */
const FLOAT32_SLACK = 3e-7;
const STOP = new Error('The fit reached its target or its deadline.');

const request: Request = JSON.parse(process.argv[2]);
const { setting } = request;
const problem = loadProblem(request.folder);
const compact = hasEmptyColumns(problem);
const isAdam = setting.method === 'adam';
await selectBackend('wasm');

function clock(): number {
  if (request.task === 'time') return performance.now() / 1000;
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function expand(weights: ArrayLike<number>, kept?: number[]): Float64Array {
  if (!kept) return Float64Array.from(weights);
  const full = new Float64Array(matrixOf(problem).columns);
  for (let k = 0; k < kept.length; k++) full[kept[k]] = weights[k];
  return full;
}

async function solve(): Promise<Fit> {
  let start = clock();
  const dropped = compact && 'csr' in problem ? dropEmptyColumns(problem.csr) : undefined;
  let [evaluations, lowest] = [0, Infinity];
  let best: Float64Array = new Float64Array();
  // Its own work is off the clock.
  const watch: Watch = (value, weights) => {
    const paused = clock();
    evaluations++;
    const close = value <= request.target * (1 + (isAdam ? FLOAT32_SLACK : 0));
    if (close || value < lowest) [lowest, best] = [value, expand(weights(), dropped?.kept)];
    const enough = close && objective(problem, best) <= request.target;
    start += clock() - paused;
    if (enough || clock() - start > request.cap) throw STOP;
  };
  try {
    (isAdam ? adam : fmin)(problem, dropped?.csr ?? matrixOf(problem), setting, watch);
  } catch (error) {
    if (error !== STOP) throw error;
  }
  const method = isAdam
    ? `rate ${setting.rate}, on our wasm kernels`
    : 'conjugateGradient, float64';
  const settings = compact ? `${method}, empty columns dropped` : method;
  return { seconds: clock() - start, weights: best, work: `${evaluations} evaluations`, settings };
}

async function search(): Promise<Trial> {
  const { seconds, weights } = await solve();
  const value = objective(problem, weights);
  return { setting, seconds, value, reached: value <= request.target };
}

const answer = request.task === 'time' ? await timeFits(request, solve) : await search();
console.log(JSON.stringify(answer));
