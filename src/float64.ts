// The entry `tfjs-cg/float64`, which loads no tfjs.

export type { Progress } from './core/budget.js';
export type { Result, Status } from './core/result.js';
export { checkGradientFloat64 } from './minimize/check-gradient-float64.js';
export type { GradientCheck } from './minimize/gradient-audit.js';
export { minimizeFloat64 } from './minimize/minimize-float64.js';
export type { InnerProducts } from './solver/beta.js';
export type { SolverOptions } from './solver/options.js';
