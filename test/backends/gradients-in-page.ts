// The page's side of gradients.test.ts.
import { checkOn, SWEEP } from '../autodiff/sweep/index.js';

export { selectBackend } from 'tfjs-cg';
export { checkEdge } from '../autodiff/edge-cases.js';

export const runEntry = (index: number) => checkOn(['webgl'], SWEEP[index]);
