const MISSING = /^(|na|n\/a|n\.a\.|[-+]?nan|null|none|nil|<na>|#n\/a|\\n|\?|\.\.?|-+|–|—)$/i;
/** pandas' and MySQL's. In lower case, Nat is a name. */
const NO_DATE = /^(NaT|0000-00-00( 00:00:00)?)$/;
const SPREADSHEET_ERROR = /^#(div\/0!|value!|ref!|num!|null!|name\?)$/i;

// No single letters: T and Y, or F and N, are different codes in many a column.
const TRUE = /^(true|yes|wahr|vrai|verdadero)$/i;
const FALSE = /^(false|no|falsch|faux|falso)$/i;

const DECIMAL = /^(?:\+|(-))?(0|[1-9]\d*)(?:\.(\d*))?$/;
/** As R writes 100000. With no sign in the exponent, 1E5 may as well be an identifier. */
const SCIENTIFIC = /^-?\d(\.\d{1,14})?e[-+]\d\d?$/i;

/** Whether a cell is empty, or is `NA`, `null`, `?` or the like. */
export function isMissingWord(text: string): boolean {
  return MISSING.test(text) || NO_DATE.test(text) || SPREADSHEET_ERROR.test(text);
}

/** Equal for the spellings of one boolean, and of one number. 02134 is a code, and not 2134. */
export function categoryKey(text: string): string {
  if (TRUE.test(text)) return 'true';
  if (FALSE.test(text)) return 'false';
  const plain = SCIENTIFIC.test(text) ? String(Number(text)) : text;
  const parts = DECIMAL.exec(plain);
  if (!parts) return plain;
  // By its digits, since long identifiers would round to the same float.
  const [, sign = '', whole, fraction = ''] = parts;
  let length = fraction.length;
  while (fraction[length - 1] === '0') length--;
  const size = length > 0 ? `${whole}.${fraction.slice(0, length)}` : whole;
  return size === '0' ? size : sign + size;
}
