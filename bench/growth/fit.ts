// Fits the problem in a folder with default options, and prints a Cost. It needs a process of its own.
import { selectBackend } from 'tfjs-cg';
import { fitOurs } from '../linear/ours.js';
import { loadProblem } from '../linear/problem.js';

export interface Cost {
  seconds: number;
  /** Resident, beyond what the process held with the caller's arrays. */
  peakBytes: number;
  iterations: number;
  route: string;
  converged: boolean;
}

/** A short fit is mostly compiling the first time, so it is repeated for this long. */
const REPEATED_SECONDS = 1;

const problem = loadProblem(process.argv[2]);
await selectBackend('wasm');
const before = process.memoryUsage.rss();
const { result, seconds: first } = await fitOurs(problem);
const peakBytes = 1024 * process.resourceUsage().maxRSS - before;
const times = [first];
while (times.reduce((sum, time) => sum + time) < REPEATED_SECONDS) {
  times.push((await fitOurs(problem)).seconds);
}
const { iterations, converged, plan } = result;
const route = plan?.route ?? '';
const cost: Cost = { seconds: Math.min(...times), peakBytes, iterations, route, converged };
console.log(JSON.stringify(cost));
