// --penalty-factor, --lower-bound and --upper-bound, from names to the columns of X.
import type { PerColumnOptions } from '../linear/column-options.js';
import type { Input } from '../linear/input-section.js';
import { placeOf, type StoredColumns } from '../linear/stored-columns.js';
import { featureNames, widthOf } from '../table/encoding.js';
import { nameKey } from '../table/names.js';
import { usageError } from './failure.js';
import type { ColumnValues } from './flag-values.js';
import type { FitFlags } from './flags.js';
import { listed } from './terminal.js';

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
    const groups = [...(given?.named ?? [])].map(([name, value]) => ({
      columns: this.find(flag, name),
      value,
    }));
    // A category's own value goes last, so that it prevails over its column's.
    groups.sort((a, b) => b.columns.length - a.columns.length);
    const named = new Map<number, number>();
    for (const { columns, value } of groups) for (const column of columns) named.set(column, value);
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
    let first = 0;
    for (const predictor of input.predictors) {
      const own = Array.from({ length: widthOf(predictor) }, (_, place) => first + place);
      if (nameKey(predictor.name) === nameKey(name)) return own;
      if (
        predictor.kind === 'text' &&
        predictor.reference !== undefined &&
        nameKey(`${predictor.name}=${predictor.reference}`) === nameKey(name)
      ) {
        throw usageError(
          `${flag} names '${name}', the reference category, which has no weight. Name the other categories, which are measured from it.`,
        );
      }
      first += own.length;
    }
    const features = featureNames(input.predictors);
    // Categories may differ in letter case alone.
    const exact = features.indexOf(name);
    const column = exact >= 0 ? exact : features.map(nameKey).indexOf(nameKey(name));
    if (column >= 0) return [column];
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
