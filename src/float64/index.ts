// The entry `tfjs-cg/float64`, which loads no tfjs.
export type { GradientCheck } from '../solver/gradient-check.js';
export type { Progress, SolverOptions } from '../solver/options.js';
export type { Result, Status } from '../solver/result.js';
export type { InnerProducts } from '../solver/rules.js';
export { checkGradientFloat64 } from './check-gradient.js';
export { minimizeFloat64 } from './minimize.js';
