/**
 * Inner products of the new gradient g, the previous gradient p, the previous direction d and
 * y = g − p, with the step just taken along d. Under a preconditioner H, a product of two of
 * g, p and y is taken through H, as g·Hg, and `dd` through its inverse.
 */
export interface InnerProducts {
  readonly gg: number;
  readonly gp: number;
  readonly pp: number;
  readonly gd: number;
  readonly dd: number;
  readonly gy: number;
  readonly dy: number;
  readonly yy: number;
  readonly step: number;
}

export interface RuleConstants {
  readonly m: number;
  readonly nu: number;
  readonly eta: number;
  readonly t: number;
}

/** Gives β for the next direction, −g + βd. */
export type BetaRule = (products: InnerProducts, constants: RuleConstants) => number;

/** (‖g‖² − |g·p|) / (max(0, g·d) + ‖p‖²) if ‖g‖² ≥ |g·p| ≥ m‖g‖², else 0. */
const mprp: BetaRule = ({ gg, gp, pp, gd }, { m }) => {
  const overlap = Math.abs(gp);
  return gg >= overlap && overlap >= m * gg ? (gg - overlap) / (Math.max(0, gd) + pp) : 0;
};

/** (‖g‖² − |g·p|) / (ν|g·d| + ‖p‖²) if ‖g‖² > |g·p|, else 0. */
const vprp: BetaRule = ({ gg, gp, pp, gd }, { nu }) =>
  Math.max(0, gg - Math.abs(gp)) / (nu * Math.abs(gd) + pp);

/** g·y / ‖p‖². */
const prp: BetaRule = ({ gy, pp }) => gy / pp;

/** g·y / d·y. */
const hs: BetaRule = ({ gy, dy }) => gy / dy;

/** (g·y − 2‖y‖² g·d / d·y) / d·y. */
const hz: BetaRule = ({ gy, yy, gd, dy }) => (gy - 2 * yy * (gd / dy)) / dy;

/** max(β_hz, −1 / (‖d‖ min(η, ‖p‖))). */
const cgDescent: BetaRule = (products, constants) => {
  const floor = -1 / (Math.sqrt(products.dd) * Math.min(constants.eta, Math.sqrt(products.pp)));
  return Math.max(hz(products, constants), floor);
};

/** (g·y − t g·s) / d·y, with s = step × d. */
const dl: BetaRule = ({ gy, gd, dy, step }, { t }) => (gy - t * step * gd) / dy;

/** max(g·y / d·y, 0) − t g·s / d·y. */
const dlPlus: BetaRule = ({ gy, gd, dy, step }, { t }) =>
  Math.max(gy / dy, 0) - (t * step * gd) / dy;

export const RULES = {
  mprp,
  vprp,
  'cg-descent': cgDescent,
  'dl+': dlPlus,
  prp,
  'prp+': (products, constants): number => Math.max(0, prp(products, constants)),
  hs,
  hz,
  dl,
} satisfies Record<string, BetaRule>;

export type Method = keyof typeof RULES;

export function usesAbsoluteOverlap(rule: BetaRule): boolean {
  return rule === mprp || rule === vprp;
}
