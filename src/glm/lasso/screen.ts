// Safe screening: which columns cannot have a slope that reaches their l1, and so need not be read.
import type { Columns } from './columns.js';
import type { Block } from './memory.js';

/** Of the whole distance, since a difference of two distances loses digits. */
const ROUNDING = 1e-14;

/**
 * For sample weights s, |x·r − x·r′| ≤ ‖x√s‖ ‖(r − r′)/√s‖. So the slope that a dense column had at
 * its last reading, and the distance that the residuals have gone since, bound its slope now.
 */
export class Screen {
  /** By `Layout.places`: ‖x√s‖ or NaN until it is needed, the last slope, and `distance` then. */
  private readonly norms: Float64Array;
  private readonly slopes: Float64Array;
  private readonly marks: Float64Array;
  private distance = 0;
  private last?: Float64Array[];
  private largest = 0;

  constructor(
    private readonly columns: Columns,
    private readonly sampleWeights: Float64Array,
  ) {
    const count = columns.layout.denseColumns.length + 1;
    this.norms = new Float64Array(count).fill(Number.NaN);
    this.slopes = new Float64Array(count).fill(Infinity);
    this.marks = new Float64Array(count);
  }

  /** Takes each class's residuals, and returns ‖r‖∞. */
  moveTo(residuals: readonly Block[]): number {
    const { sampleWeights } = this;
    const now = residuals.map(({ values }) => values.slice());
    let [largest, squares] = [0, 0];
    for (const [k, own] of now.entries()) {
      const before = this.last?.[k] ?? own;
      for (let row = 0; row < own.length; row++) {
        largest = Math.max(largest, Math.abs(own[row]));
        if (own[row] !== before[row]) squares += (own[row] - before[row]) ** 2 / sampleWeights[row];
      }
    }
    this.distance += Math.sqrt(squares);
    [this.last, this.largest] = [now, largest];
    return largest;
  }

  /** Finds the norms that `clears` needs for these columns. `weights` holds s. */
  prepare(set: Int32Array, limit: number, weights: Block): void {
    const { columns, norms, slopes } = this;
    const { places, denseColumns } = columns.layout;
    if (denseColumns.length === 0) return;
    const lacking: number[] = [];
    for (let at = 0; at < set.length; at++) {
      const place = places[set[at]];
      if (place > 0 && slopes[place] < limit && Number.isNaN(norms[place])) lacking.push(set[at]);
    }
    const squares = columns.squares(Int32Array.from(lacking), weights);
    for (let at = 0; at < lacking.length; at++) norms[places[lacking[at]]] = Math.sqrt(squares[at]);
  }

  /** Whether |x·r| is sure to be at most a limit. */
  clears(column: number, limit: number): boolean {
    const { layout } = this.columns;
    const place = layout.places[column];
    // |x·r| ≤ ‖x‖₁‖r‖∞ clears most rare columns.
    if (place === 0) return layout.sizes[column] * this.largest <= limit;
    const drift = this.distance * (1 + ROUNDING) - this.marks[place];
    return this.slopes[place] + this.norms[place] * drift <= limit;
  }

  /** Notes the largest size of a column's slopes at the present residuals. */
  note(column: number, slope: number): void {
    const place = this.columns.layout.places[column];
    this.slopes[place] = slope;
    this.marks[place] = this.distance;
  }
}
