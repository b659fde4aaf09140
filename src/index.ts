export { type BackendSelection, selectBackend } from './backend/select-backend.js';
export * from './float64/index.js';
export {
  fitLinear,
  fitLinearCV,
  fitLinearPath,
  type LinearCVOptions,
  type LinearOptions,
  type LinearPathOptions,
} from './linear/fit-linear.js';
export { type LinearModel, loadLinearModel } from './linear/linear-model.js';
export { checkGradient } from './minimize/check-gradient.js';
export { minimize } from './minimize/minimize.js';
export { fitModel } from './models/fit-model.js';
export type { FitModelOptions, FitModelResult } from './models/fit-options.js';
export { ConjugateGradientOptimizer } from './models/optimizer.js';
export { SparseMatrix, sparseMatMul } from './sparse/index.js';
