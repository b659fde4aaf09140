const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const LOWER_E = 0x65;
const LOWER_CASE_BIT = 0x20;

/** Every power of ten that float64 holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;

/**
 * Reads the decimal number at `start`, correctly rounded, into `out[slot]`, and returns where it
 * ends: `start` if there is none. Some other byte must follow it. Returning the number would box it.
 */
export function scanNumber(bytes: Buffer, start: number, out: Float64Array, slot: number): number {
  let at = start;
  let byte = bytes[at];
  const negative = byte === MINUS;
  if (negative || byte === PLUS) byte = bytes[++at];

  const digitsStart = at;
  let digits = 0;
  let power = 0;
  for (; isDigit(byte); byte = bytes[++at]) digits = digits * 10 + (byte - ZERO);
  if (byte === POINT) {
    const point = at;
    for (byte = bytes[++at]; isDigit(byte); byte = bytes[++at]) {
      digits = digits * 10 + (byte - ZERO);
    }
    power = point + 1 - at;
    if (at === digitsStart + 1) return start;
  } else if (at === digitsStart) return start;

  if ((byte | LOWER_CASE_BIT) === LOWER_E) {
    const sign = bytes[++at];
    if (sign === MINUS || sign === PLUS) at++;
    if (!isDigit(bytes[at])) return start;
    let exponent = 0;
    for (; isDigit(bytes[at]); at++) exponent = exponent * 10 + (bytes[at] - ZERO);
    power += sign === MINUS ? -exponent : exponent;
  }

  if (digits <= Number.MAX_SAFE_INTEGER && Math.abs(power) < POWERS.length) {
    // Both operands are exact, so the one rounding is the right one (Clinger, 1990).
    const size = power < 0 ? digits / POWERS[-power] : digits * POWERS[power];
    out[slot] = negative ? -size : size;
  } else {
    out[slot] = Number(bytes.toString('latin1', start, at));
  }
  return at;
}
