// --penalty-factor, --lower-bound and --upper-bound, from names to the columns of X.

import { listed } from '../core/phrases.js';
import { type PerColumnOptions, valuesByFeature } from '../linear/column-options.js';
import type { Input } from '../linear/input-section.js';
import { placeOf, type StoredColumns } from '../linear/stored-columns.js';
import { featureName, featureNames, featuresNamed } from '../table/encoding.js';
import { nameKey } from '../table/names.js';
import { usageError } from './failure.js';
import type { ColumnValues } from './flag-values.js';
import type { FitFlags } from './flags.js';

/** A number for each column of X. */
interface Resolved {
  readonly rest: number;
  readonly named: ReadonlyMap<number, number>;
}

export class ColumnFlags {
  private readonly factors: Resolved;
  private readonly lower: Resolved;
  private readonly upper: Resolved;

  constructor(
    flags: FitFlags,
    private readonly input: Input,
    private readonly columns: number,
  ) {
    this.factors = this.resolve('--penalty-factor', flags.penaltyFactor, 1);
    this.lower = this.resolve('--lower-bound', flags.lowerBound, -Infinity);
    this.upper = this.resolve('--upper-bound', flags.upperBound, Infinity);
    const bounded = new Set(this.bounded());
    // The first column that no flag names stands for all such.
    let other = 0;
    while (bounded.has(other)) other++;
    for (const column of other < columns ? bounded.add(other) : bounded) {
      const [lower, upper] = [at(this.lower, column), at(this.upper, column)];
      if (lower <= upper) continue;
      throw usageError(
        `The bounds of '${this.nameOf(column)}' are crossed: --lower-bound is ${lower}, but --upper-bound is ${upper}. Swap them, or make them equal to fix the weight.`,
      );
    }
  }

  /** The columns that may have a weight even if they are empty. */
  get needed(): number[] | 'all' {
    return this.lower.rest > 0 || this.upper.rest < 0 ? 'all' : this.bounded();
  }

  /** For a checkpoint: each flag that changes anything, as its value for most columns, then [column, value] pairs. */
  get described(): Record<'penaltyFactor' | 'lowerBound' | 'upperBound', unknown> {
    const describe = ({ rest, named }: Resolved, none: number): unknown =>
      named.size === 0 && rest === none
        ? undefined
        : [rest, ...[...named].sort(([a], [b]) => a - b)];
    return {
      penaltyFactor: describe(this.factors, 1),
      lowerBound: describe(this.lower, -Infinity),
      upperBound: describe(this.upper, Infinity),
    };
  }

  optionsFor({ indices }: StoredColumns): PerColumnOptions<Float64Array> {
    const spread = ({ rest, named }: Resolved): Float64Array => {
      const values = new Float64Array(indices?.length ?? this.columns).fill(rest);
      for (const [column, value] of named) {
        const place = indices ? placeOf(indices, column) : column;
        if (place >= 0) values[place] = value;
      }
      return values;
    };
    const side = (given: Resolved): number | Float64Array =>
      given.named.size ? spread(given) : given.rest;
    const { factors } = this;
    return {
      penaltyFactor: factors.named.size || factors.rest !== 1 ? spread(factors) : undefined,
      bounds: { lower: side(this.lower), upper: side(this.upper) },
    };
  }

  private bounded(): number[] {
    return [...this.lower.named.keys(), ...this.upper.named.keys()];
  }

  private resolve(flag: string, given: ColumnValues | undefined, none: number): Resolved {
    const named = valuesByFeature(given?.named ?? [], (name) => this.find(flag, name));
    return { rest: given?.rest ?? none, named };
  }

  /** The columns of X for a table's column, a category as `column=category`, or a LIBSVM index. */
  private find(flag: string, name: string): number[] {
    const { input, columns } = this;
    if (input.format === 'libsvm') {
      const column = /^\d+$/.test(name) ? Number(name) - input.indexBase : -1;
      if (column >= 0 && column < columns) return [column];
      throw usageError(
        `${flag} names '${name}', but the file's features are the indices ${input.indexBase} to ${columns - 1 + input.indexBase}. Use one of those.`,
      );
    }
    const found = featuresNamed(input.predictors, name);
    if (found) return found;
    const isReference = input.predictors.some(
      (predictor) =>
        predictor.kind === 'text' &&
        predictor.reference !== undefined &&
        nameKey(featureName(predictor.name, predictor.reference)) === nameKey(name),
    );
    if (isReference) {
      throw usageError(
        `${flag} names '${name}', the reference category, which has no weight. Name the other categories, which are measured from it.`,
      );
    }
    const features = featureNames(input.predictors);
    throw usageError(
      `${flag} names '${name}', which is not a feature. The features are ${listed(features)}.`,
    );
  }

  private nameOf(column: number): string {
    const { input } = this;
    return input.format === 'table'
      ? featureNames(input.predictors)[column]
      : `index ${column + input.indexBase}`;
  }
}

function at({ rest, named }: Resolved, column: number): number {
  return named.get(column) ?? rest;
}
