import type { Precision } from '../../core/precision.js';
import type { Termination } from '../../core/result.js';
import type { SearchFailure } from '../line-search/wolfe.js';

const brief = (value: number): string => String(Number(value.toPrecision(3)));

export function toleranceMet(gradientNorm: number, tolerance: number): Termination {
  return {
    status: 'converged',
    message: `The gradient norm, ${brief(gradientNorm)}, is within the tolerance, ${brief(tolerance)}.`,
  };
}

export function minimumFound(gradientNorm: number, precision: Precision): Termination {
  return {
    status: 'converged',
    message: `Found the minimum to the accuracy that suits ${precision.name}; the gradient norm is ${brief(gradientNorm)}.`,
  };
}

export function toleranceOutOfReach(
  gradientNorm: number,
  tolerance: number,
  precision: Precision,
): Termination {
  return {
    status: 'precision-limit',
    message:
      `Rounding in ${precision.name} keeps the gradient norm at ${brief(gradientNorm)}, above the ` +
      `tolerance, ${brief(tolerance)}. Loosen the tolerance or leave it out.`,
  };
}

export function nonFiniteStart(value: number): Termination {
  const culprit = Number.isFinite(value) ? 'gradient holds NaN or infinity' : `value is ${value}`;
  return {
    status: 'non-finite',
    message: `The objective's ${culprit} at the start. Start inside its domain, and check the data for NaN.`,
  };
}

export function notRepeatable(first: number, second: number): Termination {
  return {
    status: 'line-search-failed',
    message:
      `The objective is not repeatable: at the same point it gave ${first} and then ${second}. ` +
      'Draw random numbers and batches once, outside it, or give them a seed.',
  };
}

export const FLAT_START: Termination = {
  status: 'converged',
  message:
    'The gradient is exactly zero at the start. If that is no minimum but a maximum, a saddle or ' +
    'a plateau, start elsewhere; if the gradient is your own, check it.',
};

export const BLOCKED_START: Termination = {
  status: 'converged',
  message:
    'No variable can move downhill from the start. That is a minimum if the bounds or l1 hold ' +
    'them. If the gradient is zero there, as for a product of zeros, start elsewhere.',
};

export const SEARCH_FAILURES: Record<SearchFailure, Termination> = {
  unbounded: {
    status: 'unbounded',
    message: 'The objective falls without limit. Check its sign, or add a penalty.',
  },
  'non-finite': {
    status: 'non-finite',
    message:
      'The objective or its gradient is NaN or infinite just downhill of the point returned. ' +
      "If the minimum is on the edge of the domain, keep x inside it with the option 'bounds'.",
  },
  'gradient-mismatch': {
    status: 'line-search-failed',
    message:
      'The objective does not fall where its gradient says that it should. Check the gradient ' +
      '(its sign first) with checkGradient.',
  },
  'no-step': {
    status: 'line-search-failed',
    message:
      'No step lowers the objective although its gradient is not small. It may have a kink or a ' +
      "jump here: use the option 'l1' for Σ|x|, or a smooth form such as sqrt(x² + ε).",
  },
};
