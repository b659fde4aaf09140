// Times tfjs-cg with its default options.
import { selectBackend } from 'tfjs-cg';
import { fitOurs } from './ours.js';
import { loadProblem } from './problem.js';
import { type Fit, type Request, timeFits } from './protocol.js';

const request: Request = JSON.parse(process.argv[2]);
const problem = loadProblem(request.folder);
const backend = await selectBackend('wasm');

async function fit(): Promise<Fit> {
  const { seconds, weights, result } = await fitOurs(problem);
  const settings = `defaults, ${backend.name} backend, route ${result.plan?.route}`;
  return { seconds, weights, work: `${result.iterations} iterations`, settings };
}

console.log(JSON.stringify(await timeFits(request, fit)));
