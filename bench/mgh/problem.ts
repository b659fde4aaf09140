/** Fills `gradient` and returns the value. */
export type Objective = (x: ArrayLike<number>, gradient: Float64Array | number[]) => number;

export interface Instance {
  readonly x0: number[];
  readonly f: Objective;
}

export interface Problem extends Instance {
  readonly number: number;
  readonly name: string;
}

/** A problem defined at any size. */
export interface Family {
  readonly number: number;
  readonly name: string;
  readonly defaultSize: number;
  /** `m` is the number of residuals, where the problem leaves it free. */
  make(n: number, m?: number): Instance;
}

/** A residual, then its derivative by each variable. */
export type Row = number[];

export function range<T>(length: number, entry: (i: number) => T): T[] {
  return Array.from({ length }, (_, index) => entry(index + 1));
}

/** Σ rᵢ² and its gradient 2Jᵀr, from dense rows of the Jacobian. */
export function sumOfSquares(rows: (x: number[]) => Row[]): Objective {
  return (x, gradient) => {
    let value = 0;
    gradient.fill(0);
    for (const row of rows(Array.from(x))) {
      value += row[0] ** 2;
      for (let j = 0; j < x.length; j++) gradient[j] += 2 * row[0] * row[j + 1];
    }
    return value;
  };
}

export function fixedSize(
  number: number,
  name: string,
  x0: number[],
  rows: (x: number[]) => Row[],
): Problem {
  return { number, name, x0, f: sumOfSquares(rows) };
}
