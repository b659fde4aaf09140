// AssemblyScript kernels that run in tfjs's own memory. They must own no byte of it, so nothing
// here may use strings, arrays, classes or the tables behind Math: only addresses and locals.
// Vectors are float32 unless a comment says otherwise, and need no alignment.
// The build inlines every call, so a constant argument makes a specialised copy of a function.

export { listAdd, listDots, listSquares, listStretch } from './column-lists';
export {
  columnAdd,
  columnAddWeighted,
  columnDot,
  columnDotFour,
  panelProducts,
} from './columns';
export { combine, combineInFloat64 } from './combine';
export {
  compressedMultiply,
  compressedMultiplyTransposed,
  compressRows,
  countNonZeros,
} from './compressed-rows';
export { clear, copyRows } from './copy';
export { addTransposedParts, denseMultiply, denseMultiplyTransposed } from './dense';
export {
  alphasFromMargins,
  estimateObjective,
  evaluateColumns,
  evaluateRows,
  measureBalance,
  roundWeights,
  scaleWeights,
} from './dual';
export { measureRows, placeColumns, squareUnsortedRows } from './dual-layout';
export { shuffleBlocks, sweepRows } from './dual-sweep';
export { addVector, gemm } from './gemm';
export { halfGram, preciseProduct } from './precise';
export { reduce } from './reduce';
export { roughProduct } from './rough-columns';
export { isAllFinite, skippingMultiply, skippingMultiplyTransposed } from './skip-zeros';
export { addParts, tilesMultiply, tilesMultiplyTransposed } from './sparse';
export { sortTiles } from './sparse-sort';
export { countBuckets, stageEntries } from './sparse-stage';
export { narrow, transposeBlock } from './transpose';
export { triangularSolve } from './triangular';
export {
  correlateWindows,
  repeatOffsets,
  spreadOverWindows,
  spreadToMaxima,
  windowMaxima,
  windowSums,
} from './windows';
