/**
 * Inner products of the new gradient g, the previous gradient p, the previous direction d and
 * y = g − p, with the step just taken along d.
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
}

/** Gives β for the next direction, −g + βd. */
export type BetaRule = (products: InnerProducts, constants: RuleConstants) => number;

/** (‖g‖² − |g·p|) / (max(0, g·d) + ‖p‖²) if ‖g‖² ≥ |g·p| ≥ m‖g‖², else 0. */
const mprp: BetaRule = ({ gg, gp, pp, gd }, { m }) => {
  const overlap = Math.abs(gp);
  return gg >= overlap && overlap >= m * gg ? (gg - overlap) / (Math.max(0, gd) + pp) : 0;
};

export const RULES = { mprp } satisfies Record<string, BetaRule>;

export type Method = keyof typeof RULES;
