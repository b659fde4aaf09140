// Numbers that a record holds as text. A file's reader infers its notation; here it is given.

export interface Notation {
  /** Default `'.'`. */
  readonly decimal?: '.' | ',';
  /** A percent or currency sign. */
  readonly unit?: string;
}

const NUMERAL = {
  '.': /^([-+]?)(\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)(?:\.(\d*))?(?:e([-+]?\d+))?$/i,
  ',': /^([-+]?)(\d*|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,(\d*))?(?:e([-+]?\d+))?$/i,
};

/** A finite number, or NaN. 5 is none in percent, since it could be 5% or 500%. */
export function parseNumber(text: string, { decimal = '.', unit = '' }: Notation = {}): number {
  const parts = NUMERAL[decimal].exec(text.replace(unit, '').trim());
  if (!parts || (unit === '%' && !text.includes(unit))) return Number.NaN;
  const [, sign, whole, fraction = '', exponent = '0'] = parts;
  const power = Number(exponent) - (unit === '%' ? 2 : 0);
  const value = Number(`${sign}${whole.replace(/\D/g, '')}.${fraction}e${power}`);
  return Number.isFinite(value) ? value : Number.NaN;
}

export function notNumber(name: string, text: string, notation: Notation, remedy = ''): string {
  const unit = notation.unit ? ` in ${notation.unit}` : '';
  const mark = notation.decimal === ',' ? ' with a decimal comma' : '';
  return `column '${name}' holds '${text}', where a number${unit}${mark} is needed. Correct it${remedy}.`;
}
