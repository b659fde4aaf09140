// The Cholesky factor LLᵀ of the Hessian on some columns, which come and go at a cost of k² each.
import { Block, type Runtime } from './memory.js';

/** Added to the diagonal, as a share of it, so that dependent columns have a factor too. */
const RIDGE = 1e-11;
/** Room for columns to come, so that few of them make it move. */
const GROWTH = 1.5;

export class Cholesky {
  /** The column of X for each row of L, and the l2 penalty that went into it. */
  readonly columns: number[] = [];
  readonly l2: number[] = [];
  private stride = 0;
  /** L by rows, and after them one for `solve` to work in. */
  private block?: Block;

  constructor(private readonly runtime: Runtime) {}

  /** `product` gives the Hessian's entry for this column and that of a row. */
  add(column: number, l2: number, diagonal: number, product: (row: number) => number): void {
    const size = this.columns.length;
    const { values } = this.reserve(size + 1);
    const start = size * this.stride;
    for (let row = 0; row < size; row++) values[start + row] = product(row);
    this.divide(start, false);
    const whole = diagonal + l2;
    const rest = whole - this.dot(start, start, size);
    values[start + size] = Math.sqrt(Math.max(rest, 0) + RIDGE * whole);
    this.columns.push(column);
    this.l2.push(l2);
  }

  /** Without a row, those below it reach one place past the diagonal. Givens rotations mend that. */
  remove(place: number): void {
    const { stride, columns } = this;
    const { values } = this.block as Block;
    columns.splice(place, 1);
    this.l2.splice(place, 1);
    const cosines = new Float64Array(columns.length);
    const sines = new Float64Array(columns.length);
    for (let i = place; i < columns.length; i++) {
      const to = i * stride;
      const from = to + stride;
      for (let j = 0; j < place; j++) values[to + j] = values[from + j];
      let carried = values[from + place];
      for (let j = place; j < i; j++) {
        const next = values[from + j + 1];
        values[to + j] = cosines[j] * carried + sines[j] * next;
        carried = cosines[j] * next - sines[j] * carried;
      }
      const last = values[from + i + 1];
      const length = Math.sqrt(carried * carried + last * last);
      cosines[i] = carried / length;
      sines[i] = last / length;
      values[to + i] = length;
    }
  }

  /** Writes (LLᵀ)⁻¹g, where row i of L stands for the entry places[i] of g and of `out`. */
  solve(places: Int32Array, g: Float64Array, out: Float64Array): void {
    const { stride } = this;
    const { values } = this.block as Block;
    const start = stride * stride;
    for (let i = 0; i < places.length; i++) values[start + i] = g[places[i]];
    this.divide(start, false);
    this.divide(start, true);
    for (let i = 0; i < places.length; i++) out[places[i]] = values[start + i];
  }

  dispose(): void {
    this.block?.dispose();
    this.block = undefined;
  }

  /** Multiplies the vector at `start` by L⁻¹ or L⁻ᵀ. */
  private divide(start: number, isTransposed: boolean): void {
    const { address } = this.block as Block;
    const { triangularSolve } = this.runtime.routines;
    triangularSolve(address, this.stride, this.columns.length, address + 8 * start, +isTransposed);
  }

  private dot(a: number, b: number, count: number): number {
    const { address } = this.block as Block;
    return this.runtime.routines.columnDot(address + 8 * a, 0, count, 1, 0, address + 8 * b);
  }

  reserve(count: number): Block {
    const { block: old, stride: oldStride } = this;
    if (old && count <= oldStride) return old;
    const stride = Math.ceil(GROWTH * count);
    const block = new Block<Float64Array>(this.runtime, Float64Array, (stride + 1) * stride);
    for (let row = 0; old && row < this.columns.length; row++) {
      const start = row * oldStride;
      block.values.set(old.values.subarray(start, start + row + 1), row * stride);
    }
    old?.dispose();
    [this.block, this.stride] = [block, stride];
    return block;
  }
}
