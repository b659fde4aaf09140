export { type BackendSelection, selectBackend } from './backend/select-backend.js';
export { fitLinear, type LinearOptions } from './linear/fit-linear.js';
export type { LinearModel } from './linear/linear-model.js';
export { minimize } from './minimize/minimize.js';
export type { Progress, SolverOptions } from './solver/options.js';
export type { Result, Status } from './solver/result.js';
export { SparseMatrix, sparseMatMul } from './sparse/index.js';
