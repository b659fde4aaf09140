// What the fits of a path share, for each of the sample weights that cross-validation gives them.
import { type ColumnStore, Columns } from './columns.js';
import { Hessian } from './hessian.js';
import { Screen } from './screen.js';

export interface Fold {
  readonly columns: Columns;
  readonly screen: Screen;
  /** That of the squared loss, which depends only on the sample weights. */
  readonly hessian: Hessian;
}

/** Enough for ten folds and the whole. */
const MOST_KEPT = 11;

export class Folds {
  private readonly kept: Fold[] = [];

  constructor(private readonly store: ColumnStore) {}

  of(sampleWeights: Float64Array, intercept: boolean): Fold {
    const { kept } = this;
    const found = kept.find(
      ({ hessian: { curvatures, isCentred } }) =>
        isCentred === intercept &&
        (curvatures === sampleWeights || curvatures.every((h, row) => h === sampleWeights[row])),
    );
    if (found) return found;
    // Folds come round in turn, so dropping the oldest would keep none of them.
    if (kept.length === MOST_KEPT) kept.pop()?.hessian.dispose();
    const columns = new Columns(this.store, sampleWeights, intercept);
    const screen = new Screen(columns, sampleWeights);
    return kept[kept.push({ columns, screen, hessian: new Hessian(sampleWeights, intercept) }) - 1];
  }

  dispose(): void {
    for (const { hessian } of this.kept.splice(0)) hessian.dispose();
    this.store.dispose();
  }
}
