// exp, log and the other elementary functions from arithmetic, since WebAssembly has none. Each is
// within a few units in the last place, in either precision. What two of them share, such as the
// exp in softplus and in its derivative, is built once.
import { ELEMENTWISE, type ElementwiseOp } from '../../../compiler/elementwise.js';
import { type Output, type Scalar, Scalars, scalarsOf } from '../../../compiler/kernel.js';
import type { Format } from './formats.js';

export type BitOp =
  /** 2ⁿ, for a whole n in the range of the exponent. */
  | 'twoTo'
  /** n and m, where a positive, normal x is 2ⁿ·m with √½ ≤ m < √2. */
  | 'exponent'
  | 'mantissa'
  /** The first operand, which is not negative, with the sign of the second. */
  | 'copySign'
  /** (x, an approximation, whether it is out of its range): the host's function where it is. */
  | 'sinOrHost'
  | 'cosOrHost';

type Term = Scalar<BitOp>;
type Operand = Term | number;

/** The terms of each series that bring its error below the rounding, and where exp leaves the range. */
const LIMITS = {
  float32: {
    exp: 7,
    log: 5,
    softplus: 7,
    sin: 5,
    atan: 9,
    erf: 7,
    erfc: 8,
    vanishes: -104,
    overflows: 89,
  },
  float64: {
    exp: 13,
    log: 11,
    softplus: 17,
    sin: 9,
    atan: 20,
    erf: 13,
    erfc: 21,
    vanishes: -746,
    overflows: 710,
  },
};

/** Times 10⁻⁶⁰. */
const HALF_PI = 1570796326794896619231321691639751442098584699687552910487472n;
const LN2 = 693147180559945309417232121458176568075500134360255254120680n;
/** Past these, tanh, expm1 and erf have reached their limits in float64. */
const SATURATION = { tanh: 20, expm1: -40, erf: 6 };
/** Below this erf comes from its own series, and above it from erfc. */
const ERF_SERIES_END = 0.5;

const factorial = (n: number): number => (n > 1 ? n * factorial(n - 1) : 1);
const listOf = (count: number, entry: (k: number) => number): number[] =>
  Array.from({ length: count }, (_, k) => entry(k));

/** A constant as a sum whose parts, but for the last, have so few bits that n times each is exact. */
function inParts(digits: bigint, parts: number, bits: number): number[] {
  let rest = (digits << 200n) / 10n ** 60n;
  return listOf(parts, (k) => {
    const dropped = BigInt(k < parts - 1 ? 201 - (k + 1) * bits : 0);
    const part = (rest >> dropped) << dropped;
    rest -= part;
    return Number(part) / 2 ** 200;
  });
}

/** exp(x²)·erfc(x), by Laplace's continued fraction. */
function scaledErfc(x: number): number {
  let tail = x;
  for (let k = 2000; k > 0; k--) tail = x + k / 2 / tail;
  return 1 / (Math.sqrt(Math.PI) * tail);
}

/** The operations that are expanded. */
export const ELEMENTARY: ReadonlySet<string> = new Set(
  'exp expm1 log log1p atan erf pow sin cos tan tanh sigmoid softplus sinh cosh atanh'.split(' '),
);

/** The same outputs, with `ELEMENTARY` operations expanded: all, or only those that have a constant to fold. */
export function expandElementary(
  outputs: readonly Output[],
  format: Format,
  expandsAll: boolean,
): readonly Output<BitOp>[] {
  const expands = (op: string, args: readonly Term[]): boolean =>
    ELEMENTARY.has(op) && (expandsAll || args.some(({ kind }) => kind === 'constant'));
  const terms = scalarsOf(outputs.map(({ value }) => value));
  if (!terms.some((term) => term.kind === 'apply' && expands(term.op, term.args))) return outputs;
  const scalars = new Scalars<BitOp>();
  const functions = new Elementary(scalars, format);
  return scalars.rewrite(
    outputs,
    (leaf) => scalars.leaf(leaf),
    (op, args) => (expands(op, args) ? functions.apply(op, args) : scalars.apply(op, args)),
  );
}

class Elementary {
  private readonly limits: (typeof LIMITS)['float32'];

  constructor(
    private readonly scalars: Scalars<BitOp>,
    private readonly format: Format,
  ) {
    this.limits = LIMITS[format.name];
  }

  apply(op: ElementwiseOp, [x, y]: Term[]): Term {
    const f = this.op;
    switch (op) {
      case 'exp':
      case 'expm1':
      case 'log':
      case 'log1p':
      case 'atan':
      case 'erf':
        return this[op](x);
      case 'pow':
        return this.pow(x, y);
      case 'sin':
      case 'cos':
        return this.sinusoid(x, op);
      case 'tan':
        return f('div', this.sinusoid(x, 'sin'), this.sinusoid(x, 'cos'));
      case 'tanh': {
        const e = this.expm1(f('mul', f('min', f('abs', x), SATURATION.tanh), 2));
        return f('copySign', f('div', e, f('add', e, 2)), x);
      }
      case 'sigmoid':
        return f('div', f('select', f('less', 0, x), 1, this.decay(x)), f('add', this.decay(x), 1));
      case 'softplus':
        return f('add', f('max', x, 0), this.logOfNearOne(this.decay(x), this.limits.softplus));
      case 'sinh': {
        const e = this.expm1(f('abs', x));
        return f('copySign', f('mul', e, f('add', f('div', 0.5, f('add', e, 1)), 0.5)), x);
      }
      case 'cosh': {
        const e = this.exp(f('abs', x));
        return f('add', f('mul', e, 0.5), f('div', 0.5, e));
      }
      default: {
        // atanh
        const ratio = f('div', f('mul', f('abs', x), 2), f('sub', 1, f('abs', x)));
        return f('copySign', f('mul', this.log1p(ratio), 0.5), x);
      }
    }
  }

  private readonly op = (op: ElementwiseOp | BitOp, ...operands: Operand[]): Term => {
    const { scalars } = this;
    const args = operands.map((arg) => (typeof arg === 'number' ? scalars.constant(arg) : arg));
    return op in ELEMENTWISE ? scalars.apply(op as ElementwiseOp, args) : scalars.make(op, args);
  };

  /** Σ cₖxᵏ, by Horner's rule on the even and the odd terms, which then run side by side. */
  private polynomial(x: Term, coefficients: readonly number[]): Term {
    const f = this.op;
    const square = f('mul', x, x);
    const half = (parity: number): Operand =>
      coefficients
        .filter((_, k) => k % 2 === parity)
        .reduceRight<Operand>((sum, c) => (sum === 0 ? c : f('add', f('mul', sum, square), c)), 0);
    return f('add', half(0), f('mul', half(1), x));
  }

  /** x − n × a constant, by Cody and Waite's method. */
  private remainder(x: Term, n: Term, parts: readonly number[]): Term {
    return parts.reduce((rest, part) => this.op('sub', rest, this.op('mul', n, part)), x);
  }

  /** n and exp(r) − 1, where x = n·ln 2 + r. */
  private splitExponential(unbounded: Term, least: number): [n: Term, rest: Term] {
    const f = this.op;
    const x = f('min', f('max', unbounded, least), this.limits.overflows);
    const n = f('round', f('mul', x, Math.LOG2E));
    const r = this.remainder(x, n, inParts(LN2, 2, this.format.fractionBits - 11));
    const series = listOf(this.limits.exp - 1, (k) => 1 / factorial(k + 2));
    return [n, f('add', r, f('mul', f('mul', r, r), this.polynomial(r, series)))];
  }

  private exp(x: Term): Term {
    const f = this.op;
    const [n, rest] = this.splitExponential(x, this.limits.vanishes);
    // Scaling in two halves reaches the subnormal numbers and infinity.
    const half = f('floor', f('mul', n, 0.5));
    return f('mul', f('mul', f('add', rest, 1), f('twoTo', half)), f('twoTo', f('sub', n, half)));
  }

  private expm1(x: Term): Term {
    const f = this.op;
    const [n, rest] = this.splitExponential(x, SATURATION.expm1);
    const half = f('twoTo', f('sub', n, 1));
    return f('mul', f('add', f('mul', half, rest), f('sub', half, 0.5)), 2);
  }

  /** exp(−|x|) */
  private decay(x: Term): Term {
    return this.exp(this.op('neg', this.op('abs', x)));
  }

  /** ln(1 + t) as 2 artanh(s) = 2s(1 + s²/3 + s⁴/5 + …), with s = t/(2 + t). */
  private logOfNearOne(t: Term, terms: number): Term {
    const f = this.op;
    const twice = f('div', t, f('add', f('mul', t, 0.5), 1));
    const square = f('mul', twice, twice);
    const series = listOf(terms - 1, (k) => 4 ** -(k + 1) / (2 * k + 3));
    return f('add', twice, f('mul', f('mul', twice, square), this.polynomial(square, series)));
  }

  private log(x: Term): Term {
    const f = this.op;
    const { fractionBits, bias } = this.format;
    const isSubnormal = f('less', x, 2 ** (1 - bias));
    const normal = f('select', isSubnormal, f('mul', x, 2 ** fractionBits), x);
    const n = f('sub', f('exponent', normal), f('select', isSubnormal, fractionBits, 0));
    const near = this.logOfNearOne(f('sub', f('mantissa', normal), 1), this.limits.log);
    const [high, low] = inParts(LN2, 2, fractionBits - 11);
    const ordinary = f('add', f('add', near, f('mul', n, low)), f('mul', n, high));
    const atEdge = f('select', f('less', x, 0), NaN, f('select', f('equal', x, 0), -Infinity, x));
    return f('select', this.isOrdinary(x), ordinary, atEdge);
  }

  private isOrdinary(x: Term): Term {
    return this.op('and', this.op('less', 0, x), this.op('less', x, Infinity));
  }

  /** ln u for the rounded u = 1 + x, and the first-order term of what the rounding lost. */
  private log1p(x: Term): Term {
    const f = this.op;
    const u = f('add', x, 1);
    const lost = f('div', f('sub', x, f('sub', u, 1)), u);
    return f('add', this.log(u), f('select', this.isOrdinary(u), lost, 0));
  }

  private pow(base: Term, exponent: Term): Term {
    const f = this.op;
    const size = this.exp(f('mul', exponent, this.log(f('abs', base))));
    const isWhole = (x: Term): Term => f('equal', f('floor', x), x);
    const sign = f(
      'select',
      isWhole(f('mul', exponent, 0.5)),
      1,
      f('select', isWhole(exponent), -1, NaN),
    );
    const power = f('select', f('less', base, 0), f('mul', size, sign), size);
    return f('select', f('or', f('equal', exponent, 0), f('equal', base, 1)), 1, power);
  }

  private sinusoid(x: Term, name: 'sin' | 'cos'): Term {
    const f = this.op;
    const { fractionBits } = this.format;
    const bits = Math.floor(fractionBits / 2);
    const n = f('round', f('mul', x, 2 / Math.PI));
    const r = this.remainder(x, n, inParts(HALF_PI, 4, bits));
    const square = f('mul', r, r);
    const series = (first: number, terms: number): Term =>
      this.polynomial(
        square,
        listOf(terms, (k) => (-1) ** (k + 1) / factorial(2 * k + first)),
      );
    const sine = f('add', r, f('mul', f('mul', r, square), series(3, this.limits.sin - 1)));
    const cosine = f('add', f('mul', square, series(2, this.limits.sin)), 1);
    // cos x = sin(x + π/2), and the quarter turn says which series holds, and with what sign.
    const turns = f('mul', f('add', n, Number(name === 'cos')), 0.25);
    const turn = f('sub', turns, f('floor', turns));
    const isEven = f('or', f('equal', turn, 0), f('equal', turn, 0.5));
    const size = f('select', isEven, sine, cosine);
    const value = f('select', f('less', turn, 0.5), size, f('neg', size));
    return f(`${name}OrHost`, x, value, f('less', 2 ** (fractionBits + 1 - bits), f('abs', n)));
  }

  /** By its series, once atan x = π/2 − atan(1/x) and a halving of the angle have made it short. */
  private atan(x: Term): Term {
    const f = this.op;
    const size = f('abs', x);
    const t = f('min', size, f('div', 1, size));
    const h = f('div', t, f('add', f('sqrt', f('add', f('mul', t, t), 1)), 1));
    const series = listOf(this.limits.atan, (k) => (2 * (-1) ** k) / (2 * k + 1));
    const angle = f('mul', h, this.polynomial(f('mul', h, h), series));
    return f('copySign', f('select', f('less', 1, size), f('sub', Math.PI / 2, angle), angle), x);
  }

  /** Away from 0 it is 1 − exp(−x²)·c(t), for a Chebyshev interpolant c in t = 1/(2 + x). */
  private erf(x: Term): Term {
    const f = this.op;
    const size = f('min', f('abs', x), SATURATION.erf);
    const square = f('mul', size, size);
    const taylor = (k: number): number =>
      (2 * (-1) ** k) / (Math.sqrt(Math.PI) * factorial(k) * (2 * k + 1));
    const near = f('mul', size, this.polynomial(square, listOf(this.limits.erf, taylor)));

    const [low, high] = [1 / (2 + SATURATION.erf), 1 / (2 + ERF_SERIES_END)];
    const [middle, radius, count] = [(high + low) / 2, (high - low) / 2, this.limits.erfc];
    const angles = listOf(count, (j) => (Math.PI * (j + 0.5)) / count);
    const samples = angles.map((angle) => scaledErfc(1 / (middle + radius * Math.cos(angle)) - 2));
    const coefficient = (k: number): number =>
      (2 / count) * samples.reduce((sum, sample, j) => sum + sample * Math.cos(k * angles[j]), 0);
    const t = f('sub', f('div', 1 / radius, f('add', size, 2)), middle / radius);
    // Clenshaw's recurrence.
    let [next, last]: Operand[] = [coefficient(count - 1), 0];
    for (let k = count - 2; k > 0; k--) {
      [next, last] = [
        f('add', f('sub', f('mul', f('mul', t, 2), next), last), coefficient(k)),
        next,
      ];
    }
    const scaled = f('add', f('sub', f('mul', t, next), last), coefficient(0) / 2);
    const far = f('sub', 1, f('mul', this.exp(f('neg', square)), scaled));
    return f('copySign', f('select', f('less', size, ERF_SERIES_END), near, far), x);
  }
}
