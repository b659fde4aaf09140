export type Status =
  | 'converged'
  | 'precision-limit'
  | 'max-iterations'
  | 'max-evaluations'
  | 'max-time'
  | 'aborted'
  | 'line-search-failed'
  | 'non-finite'
  | 'unbounded';

export interface Result<X> {
  /** The best point accepted. */
  readonly x: X;
  readonly value: number;
  /** ‖g‖₂ at x. */
  readonly gradientNorm: number;
  readonly status: Status;
  /** Whether the status is `'converged'`. */
  readonly converged: boolean;
  /** Why the run ended, with a remedy where there is one. */
  readonly message: string;
  readonly iterations: number;
  readonly functionEvaluations: number;
  readonly gradientEvaluations: number;
}

export interface Termination {
  readonly status: Status;
  readonly message: string;
}
