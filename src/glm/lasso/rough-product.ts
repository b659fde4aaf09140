// Hessian products in float32, for conjugate gradients on dense float32 columns. Those only cut an
// error some thirtyfold before a sweep measures it again in float64.
import { alignToCacheLine, type Part, split } from '../../device/wasm/partition.js';
import type { Columns } from './columns.js';
import type { Hessian } from './hessian.js';
import type { Arena, Block } from './memory.js';

/** How much quicker such a product is. */
export const ROUGH_SPEED = 6;
/** On fewer entries the time is not worth any loss of accuracy. */
const FEWEST_ENTRIES = 2 ** 15;
/** Of the diagonal's. Along a flatter direction, rounding is much of the product. */
const LEAST_CURVATURE = 1e-5;
/** Each part should still be in the second-level cache for its second pass. */
const GRAIN = { multiple: 64, maxParts: 256 };

export class RoughProduct {
  /** See assembly/rough-columns.ts. */
  private readonly list: Block<Float32Array>;
  private readonly image: Block<Float32Array>;
  /** The curvatures over their total. */
  private readonly h: Block<Float32Array>;
  /** Ranges of rows, and the product over each, `stride` apart. */
  private readonly parts: Part[];
  private readonly products: Block<Float32Array>;
  private readonly stride: number;
  private listed?: Int32Array;

  constructor(
    private readonly columns: Columns,
    private readonly set: Int32Array,
    private readonly terms: { hessian: Hessian; means: Float64Array; diagonal: Float64Array },
    arena: Arena,
  ) {
    this.list = arena.allocate<Float32Array>(Float32Array, 4 * (set.length + 3));
    this.image = arena.allocate<Float32Array>(Float32Array, columns.rows);
    this.parts = split(columns.rows, columns.rows * set.length * 2, GRAIN);
    this.stride = alignToCacheLine(4 * set.length) / 4;
    this.products = arena.allocate<Float32Array>(Float32Array, this.parts.length * this.stride);
    this.h = arena.allocate<Float32Array>(Float32Array, columns.rows);
    const [{ values }, { curvatures, total }] = [this.h, terms.hessian];
    for (let row = 0; row < values.length; row++) values[row] = curvatures[row] / total;
  }

  static suits(columns: Columns, set: Int32Array): boolean {
    return (
      columns.layout.dense.type === Float32Array &&
      set.length * columns.rows >= FEWEST_ENTRIES &&
      set.every((column) => columns.isDense(column))
    );
  }

  /** As `Operator.multiply`. Returns false if the result is not to be used. */
  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): boolean {
    const { columns, list, image, h, parts, products, stride } = this;
    const { means, diagonal, hessian } = this.terms;
    const { total } = hessian;
    const count = 4 * Math.ceil(d.length / 4);
    const entries = this.listOf(variables, count);
    // Margins and curvatures are scaled to about 1, to stay in float32's range.
    let [squares, mean] = [0, 0];
    for (let i = 0; i < d.length; i++) {
      squares += d[i] * d[i] * diagonal[variables[i]];
      mean += d[i] * means[variables[i]];
    }
    const scale = Math.sqrt(squares / total);
    for (let i = 0; i < count; i++) entries[4 * i + 2] = i < d.length ? d[i] / scale : 0;
    const shared = [list.address, count, h.address, -mean / scale, image.address];
    columns.runtime?.parallelFor(
      'roughProduct',
      parts.map((part, at) => [...shared, ...part, products.address + 4 * stride * at]),
    );
    const { values } = products;
    let curvature = 0;
    for (let i = 0; i < d.length; i++) {
      let sum = 0;
      for (let at = i; at < values.length; at += stride) sum += values[at];
      out[i] = sum * scale * total;
      curvature += out[i] * d[i];
    }
    return curvature > LEAST_CURVATURE * squares && curvature < Infinity;
  }

  private listOf(variables: Int32Array, count: number): Float32Array {
    const { values } = this.list;
    if (this.listed === variables) return values;
    this.listed = variables;
    const addresses = new Uint32Array(values.buffer, values.byteOffset, values.length);
    for (let i = 0; i < count; i++) {
      const column = this.set[variables[Math.min(i, variables.length - 1)]];
      addresses[4 * i] = this.columns.x(column);
      values[4 * i + 1] = this.columns.shift(column);
    }
    return values;
  }
}
