export { type CrossValidation, crossValidate, type Score } from './cross-validate.js';
export { estimate, estimatePath } from './estimate.js';
export { decodeModel, encodeModel, type ModelFile, type SavedModel } from './model-file.js';
export { type Predictions, predictRows } from './predict.js';
export * from './types.js';
