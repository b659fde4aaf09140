/** A byte offset into WebAssembly memory, up to 4 GiB. */
export type Address = number;

type Tiles = [first: Address, end: Address];

type CombineRoutine = (
  terms: Address,
  count: number,
  start: number,
  end: number,
  out: Address,
) => void;

type DenseRows = [x: Address, rows: number, columns: number];

type CompressedRows = [starts: Address, rows: number, entries: Address];

type SkippingRoutine = (
  x: Address,
  stride: number,
  rows: number,
  columns: number,
  operand: Address,
  isWide: boolean,
  out: Address,
) => void;

type Strides = [address: Address, down: number, across: number];
type ProductSizes = [rows: number, inner: number, columns: number];
type GemmTarget = [
  depth: number,
  scratch: Address,
  out: Address,
  outStep: number,
  outRows: Address,
];

export type WindowRoutineName =
  'windowSums' | 'spreadOverWindows' | 'windowMaxima' | 'spreadToMaxima' | 'correlateWindows';

type WindowRoutine = (
  x: Address,
  starts: Address,
  count: number,
  taps: Address,
  tapCount: number,
  channels: number,
  rows: Address,
  operand: Address,
) => void;

/** The exports of assembly/index.ts. They check nothing, so callers check every length. */
export interface Routines extends Record<WindowRoutineName, WindowRoutine> {
  combine: CombineRoutine;
  combineInFloat64: CombineRoutine;
  reduce(sums: Address, count: number, first: number, end: number): void;
  denseMultiply(
    ...all: [...DenseRows, w: Address, width: number, scratch: Address, out: Address]
  ): void;
  denseMultiplyTransposed(...all: [...DenseRows, r: Address, width: number, result: Address]): void;
  addTransposedParts(
    parts: Address,
    count: number,
    rows: number,
    columns: number,
    out: Address,
  ): void;
  countNonZeros(...all: [...DenseRows, counts: Address]): void;
  compressRows(...all: [...DenseRows, starts: Address, entries: Address]): void;
  compressedMultiply(
    ...all: [...CompressedRows, w: Address, lanes: number, out: Address, outStride: number]
  ): void;
  compressedMultiplyTransposed(
    ...all: [
      ...CompressedRows,
      columns: number,
      r: Address,
      lanes: number,
      rStride: number,
      run: Address,
      totals: Address,
    ]
  ): void;
  countBuckets(first: Address, end: Address, shift: number, counts: Address): void;
  stageEntries(
    firstRow: number,
    endRow: number,
    pointers: Address,
    origin: number,
    indices: Address,
    values: Address,
    shift: number,
    cursorOf: Address,
  ): void;
  sortTiles(...all: [...Tiles, staged: Address, scratch: Address]): void;
  tilesMultiply(...all: [...Tiles, rows: number, w: Address, width: number, totals: Address]): void;
  tilesMultiplyTransposed(
    ...all: [...Tiles, r: Address, width: number, out: Address, addsToTotals: boolean]
  ): void;
  addParts(parts: Address, count: number, length: number, out: Address): void;
  halfGram(...all: number[]): void;
  preciseProduct(...all: number[]): void;
  narrow(source: Address, length: number, out: Address): void;
  gemm(isListed: boolean, ...all: [...Strides, ...Strides, ...ProductSizes, ...GemmTarget]): void;
  addVector(term: Address, length: number, out: Address): void;
  repeatOffsets(table: Address, filled: number, times: number, step: number): void;
  isAllFinite(x: Address, length: number): 0 | 1;
  skippingMultiply: SkippingRoutine;
  skippingMultiplyTransposed: SkippingRoutine;
  /** `bytes` is a multiple of 4. */
  clear(out: Address, bytes: number): void;
  copyRows(
    source: Address,
    sourceStride: number,
    rows: number,
    columns: number,
    out: Address,
    outStride: number,
  ): void;
}
