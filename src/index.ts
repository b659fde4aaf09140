export type { Cluster } from './cluster/cluster.js';
export { type BackendSelection, selectBackend } from './device/select-backend.js';
export { sparseMatMul } from './device/sparse/sparse-mat-mul.js';
export { SparseMatrix } from './device/sparse/sparse-matrix.js';
export * from './float64.js';
export { fitModel } from './layers/fit-model.js';
export type { FitModelOptions, FitModelResult } from './layers/fit-options.js';
export { ConjugateGradientOptimizer } from './layers/optimizer/optimizer.js';
export {
  fitLinear,
  fitLinearCV,
  fitLinearPath,
  type LinearCVOptions,
  type LinearOptions,
  type LinearPathOptions,
} from './linear/fit-linear.js';
export { type FitTableOptions, fitTable, type TableModel } from './linear/fit-table.js';
export { type LinearModel, loadLinearModel, type PredictOptions } from './linear/linear-model.js';
export { checkGradient } from './minimize/check-gradient.js';
export { type MinimizeOptions, type MinimizeResult, minimize } from './minimize/minimize.js';
