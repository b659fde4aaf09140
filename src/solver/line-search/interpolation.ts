/** φ(step) and φ′(step), for φ(α) = f(x + αd). */
export interface LinePoint {
  readonly step: number;
  readonly value: number;
  readonly slope: number;
  /** Where the step was projected, so that φ has kinks: this stands for step·φ′(0). */
  readonly promised?: number;
}

/** A rise of this many times the promised decrease is no ripple in a smooth curve. */
const HIGH_RISE = 10;

/** How far the change in value is from what the slopes imply. It is zero on a parabola. */
export function trapezoidError(a: LinePoint, b: LinePoint): number {
  return Math.abs(b.value - a.value - ((b.step - a.step) * (a.slope + b.slope)) / 2);
}

/**
 * The minimiser of a model through two points, a to the left of b and sloping down, or NaN where
 * the model has none. Values that add no more than `noise` to the slopes are ignored.
 */
export function modelMinimum(a: LinePoint, b: LinePoint, noise: number): number {
  const width = b.step - a.step;
  // In units of the width and of a's slope, so that no scale of f can overflow.
  const endSlope = b.slope / -a.slope;
  const meanSlope = (b.value - a.value) / width / -a.slope;
  const fraction =
    trapezoidError(a, b) <= noise ? secantRoot(endSlope) : curveMinimum(endSlope, meanSlope);
  return a.step + fraction * width;
}

function secantRoot(endSlope: number): number {
  return endSlope > -1 ? 1 / (endSlope + 1) : NaN;
}

/** For a curve on [0, 1] that starts at 0 with slope −1 and ends at `meanSlope`. */
function curveMinimum(endSlope: number, meanSlope: number): number {
  const bend = endSlope + 1;
  const lift = meanSlope + 1;
  const power = bend / lift;
  // A cubic fitted to a steeper wall backs off by only a third a step; −t + lift·tᵖ does not.
  if (endSlope > 0 && power > 3) return bend ** (-1 / (power - 1));
  // No convex curve rises so far and ends so flat. There is a jump or a plateau, which no model places.
  if (power < 1 && lift > HIGH_RISE) return NaN;
  const square = 3 * lift - bend;
  const cube = bend - 2 * lift;
  const denominator = square + Math.sqrt(square * square + 3 * cube);
  return denominator > 0 ? 1 / denominator : secantRoot(endSlope);
}
